/* Datagrams to everyone on this machine's links: IPv4 broadcast, and IPv6's all-nodes group.
 * Neither needs a subscription, so interfaces may come and go. */
#ifndef PL_DISCOVERY_LAN_H
#define PL_DISCOVERY_LAN_H

#include "net/io/dns.h"
#include "storage/base/bytes.h"

#include <netinet/in.h>

#define PL_DISCOVERY_PORT 7464
#define PL_MAX_LAN_ADDRESSES 16

typedef union pl_lan_ip {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} pl_lan_ip;

pl_bytes pl_lan_ip_bytes(const pl_lan_ip *ip);
bool pl_lan_ip_format(char out[PL_IP_SIZE], const pl_lan_ip *ip);

/* -1 in `*out` if the system lacks that family. Peers on one machine share the port. */
pleach_status pl_lan_open(int *out, int family);

typedef struct pl_lan_source {
    pl_lan_ip ip;
    unsigned interface;
} pl_lan_source;

/* This machine's addresses on LANs that a listener bound to `bound` serves, at this moment. */
size_t pl_lan_sources(pl_lan_source out[PL_MAX_LAN_ADDRESSES], const pl_ip_list *bound);

/* A failure is like a lost packet. */
void pl_lan_send(int fd, const pl_lan_source *source, pl_bytes datagram);

/* The datagram's true size, which may be more than `room`; -1 if there is none. */
ssize_t pl_lan_receive(void *out, size_t room, pl_lan_ip *sender, int fd);

#endif
