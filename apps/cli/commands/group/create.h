/* The parts of making a store that the chat shares. */
#ifndef CLI_GROUP_CREATE_H
#define CLI_GROUP_CREATE_H

#include "cli/support/arguments.h"

/* Whether it is absent or empty. */
bool directory_is_vacant(const char *directory);

/* What `pleach join` does, without its output: the first word is the ticket.
 * Release `*out` with pleach_close(). */
outcome store_join(pleach **out, const arguments *args);

#endif
