/* Starting a peer from the options that `serve` takes. */
#ifndef CLI_DAEMON_NETWORK_H
#define CLI_DAEMON_NETWORK_H

#include "cli/support/arguments.h"

#define NETWORK_OPTIONS                                                                            \
    (TAKES(OPTION_LISTEN) | TAKES(OPTION_NO_LISTEN) | TAKES(OPTION_PEER) | TAKES(OPTION_DISCOVER))

/* MISUSED if the options contradict each other. It needs no store, so it can come first. */
outcome network_check_options(const arguments *args);

/* A manual network: call pleach_net_poll() whenever pleach_net_fd() is readable. One that
 * `may_be_second` takes a free port if another peer of the store has the store's own. */
outcome network_start(pleach_net **out, pleach *store, const arguments *args, bool may_be_second,
                      pleach_net_event_fn on_event, void *context);

/* Prints "listening on HOST:PORT". */
outcome network_announce(const pleach_net *net);

#endif
