/* One attempt to reach a peer: look its host up, then try each address until a handshake
 * succeeds. Every try has a new socket, because libzmq's own retries stop for good after a refusal
 * and would hide from a session that its connection has changed. */
#ifndef PL_CONNECTION_DIAL_H
#define PL_CONNECTION_DIAL_H

#include "net/io/address.h"
#include "net/io/dns.h"
#include "net/io/socket.h"
#include "net/io/traffic.h"

/* Failures come in order of how much they tell: of several addresses, the last kind is kept. */
typedef enum pl_dial_outcome {
    PL_DIAL_PENDING,
    PL_DIAL_CONNECTED,
    PL_DIAL_UNRESOLVED,
    PL_DIAL_NO_LISTENER,
    PL_DIAL_NO_ANSWER,
    PL_DIAL_BROKEN,
    PL_DIAL_WRONG_KEY,
    PL_DIAL_REFUSED
} pl_dial_outcome;

/* Starts as {0}. */
typedef struct pl_dial {
    pl_loop *loop;
    uint8_t key[PL_CURVE_KEY_SIZE];
    bool as_group; /* It calls under the group's key. */
    pl_address address;
    pl_lookup *lookup; /* One that is slow carries over to the next attempt. */
    pl_ip_list ips;
    size_t tried;
    unsigned timeout_ms;
    uint64_t deadline, try_deadline;
    uint64_t accepted_at; /* When the current address took the TCP connection; 0 until then. */
    pl_traffic traffic;

    pl_socket dealer;
    pl_monitor monitor;

    pl_dial_outcome failure;
    char cause[PL_MESSAGE_SIZE]; /* Of the failure, in words. */
} pl_dial;

void pl_dial_start(pl_dial *dial, pl_loop *loop, const pl_peer *peer, unsigned timeout_ms,
                   bool as_group);

/* Call it in each turn while it gives PL_DIAL_PENDING. */
pl_dial_outcome pl_dial_advance(pl_dial *dial);

/* Once connected: whether the connection has closed. Messages may be left in `dealer`. */
bool pl_dial_was_cut(pl_dial *dial);

void pl_dial_hang_up(pl_dial *dial);
void pl_dial_dispose(pl_dial *dial);

#endif
