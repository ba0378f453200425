/* The port at which peers know a store. It is the name of an empty file in the store's directory,
 * which appears whole, and needs no room on a full disk. */
#ifndef CLI_DAEMON_PORT_H
#define CLI_DAEMON_PORT_H

#include <stdbool.h>

#define PORT_FILE "port-" /* And the number. */

/* 0 if it has none yet. These set errno when they fail. */
bool port_recall(unsigned *out, const char *directory);
bool port_keep(const char *directory, unsigned port);

#endif
