/* What a headless peer writes in its log. */
#ifndef CLI_DAEMON_PEER_LOG_H
#define CLI_DAEMON_PEER_LOG_H

#include "cli/daemon/daemon_log.h"

typedef struct peer_log {
    pleach *store; /* Set this before starting the network. */
    daemon_log log;
} peer_log;

/* Release `*out` with peer_log_end(), also after a failure. */
outcome peer_log_new(peer_log **out, const arguments *args);

/* For the network's options, with the peer_log as the context. */
void peer_log_event(const pleach_net_event *event, void *context);

/* The first lines: which store is served, and as whom. */
outcome peer_log_start(peer_log *self, const char *directory);

/* Once the network has stopped. */
void peer_log_end(peer_log *self, outcome result);

#endif
