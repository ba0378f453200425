/* Host names to IP addresses. libzmq would look them up on the thread that carries every
 * connection, and try only the first, so it is given numbers only. */
#ifndef PL_IO_DNS_H
#define PL_IO_DNS_H

#include "storage/base/error.h"

#define PL_MAX_HOST_ADDRESSES 8
#define PL_IP_SIZE 64 /* An IPv6 address with its zone, as text. */

typedef struct pl_ip_list {
    char ips[PL_MAX_HOST_ADDRESSES][PL_IP_SIZE];
    size_t count;
} pl_ip_list;

/* Blocks. PLEACH_EUNREACHABLE if the name has no address. */
pleach_status pl_dns_resolve(pl_ip_list *out, const char *host);

/* pl_dns_resolve() on a thread of its own, which adds 1 to the eventfd `wake_fd` when it is
 * done. */
typedef struct pl_lookup pl_lookup;

pleach_status pl_lookup_start(pl_lookup **out, const char *host, int wake_fd);
bool pl_lookup_is_done(const pl_lookup *lookup);
pleach_status pl_lookup_result(pl_ip_list *out, const pl_lookup *lookup);

/* Never waits: an unfinished look-up cleans up after itself. */
void pl_lookup_release(pl_lookup *lookup);

#endif
