/* Accepts connections on one ROUTER, and runs a session on each. */
#ifndef PL_CONNECTION_LISTENER_H
#define PL_CONNECTION_LISTENER_H

#include "net/io/dns.h"
#include "net/io/loop.h"

#define PL_MAX_UNGREETED 32 /* Beyond this many, the oldest such session makes way. */

typedef struct pl_listener pl_listener;

pleach_status pl_listener_new(pl_listener **out, pl_loop *loop, const char *address);
void pl_listener_free(pl_listener *listener); /* Says goodbye first. */

/* With the real port. */
const char *pl_listener_address(const pl_listener *listener);

/* The IP addresses that it is bound to, or "*". */
const pl_ip_list *pl_listener_bound(uint16_t *port, const pl_listener *listener);

/* The steps of a turn. */
void pl_listener_receive(pl_listener *listener);
void pl_listener_send(pl_listener *listener);
void pl_listener_end_turn(pl_listener *listener);

#endif
