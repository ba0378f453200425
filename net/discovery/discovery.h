/* Finding members on a LAN. A beacon is only a hint to try an address once: the handshake decides
 * who is there, and the store's remembered addresses are never touched. */
#ifndef PL_DISCOVERY_H
#define PL_DISCOVERY_H

#include "net/connection/listener.h"

typedef struct pl_discovery pl_discovery;

/* Without a listener it sends no beacons, but still answers those of others by dialling. */
pleach_status pl_discovery_new(pl_discovery **out, pl_loop *loop, const pl_listener *listener);
void pl_discovery_free(pl_discovery *discovery);

/* The steps of a turn. */
void pl_discovery_receive(pl_discovery *discovery);
void pl_discovery_send(pl_discovery *discovery);
void pl_discovery_end_turn(pl_discovery *discovery);

#endif
