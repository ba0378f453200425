/* Plain TCP on loopback, to stand in for the network between peers. It lasts for the story. */
#ifndef TEST_NET_TCP_H
#define TEST_NET_TCP_H

#include "tests/support/net_node.h"

/* Refuses connections, and stays out of other programs' hands until a node listens on it. */
const char *reserved_address(void);

/* Accepts connections at `ip` and `port` ("0" for any), and says nothing. */
const char *silent_address(const char *ip, const char *port);

bool has_ipv6_loopback(void);

/* Passes one connection at a time on to a node at 127.0.0.1, and records both directions. */
typedef struct relay relay;

relay *start_relay(node *target);
const char *relay_address(const relay *between);
size_t relayed_bytes(relay *between);
bool recording_holds(relay *between, const void *data, size_t size);

/* Reads no more once `bytes` have passed in all. SIZE_MAX lifts that. */
void stall_relay_after(relay *between, size_t bytes);

/* Ends the current connection without a word to either side. */
void cut_relay(relay *between);

/* Ends each of the next `count` connections once it has carried `bytes`, or a little more. */
void cut_relay_after(relay *between, size_t bytes, size_t count);

#endif
