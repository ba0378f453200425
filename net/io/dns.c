#include "net/io/dns.h"

#include "net/io/address.h"
#include "net/io/headroom.h"
#include "storage/base/thread.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct pl_lookup {
    atomic_int holders;
    atomic_bool done;
    int wake_fd; /* A duplicate, as the thread may outlive the original. */
    char host[PL_MAX_HOST_SIZE + 1];
    pl_ip_list found;
    pl_failure failure;
};

static void add_once(pl_ip_list *list, const struct addrinfo *entry)
{
    char *ip = list->ips[list->count];
    if (getnameinfo(entry->ai_addr, entry->ai_addrlen, ip, PL_IP_SIZE, NULL, 0, NI_NUMERICHOST))
        return;
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->ips[i], ip) == 0) return;
    list->count++;
}

pleach_status pl_dns_resolve(pl_ip_list *out, const char *host)
{
    struct addrinfo hints = {.ai_family = AF_UNSPEC, .ai_socktype = SOCK_STREAM}, *all;
    pl_failure before;
    pl_failure_keep(&before, pl_headroom_descriptors(1, "cannot look up the host name"));
    errno = 0;
    int error = getaddrinfo(host, NULL, &hints, &all), cause = errno;
    out->count = 0;
    if (error) {
        /* The resolver takes a file that it cannot open for one that lacks the name. Another thread
         * may have closed a descriptor since, so no one sign of that is enough. */
        if (cause == EMFILE || cause == ENFILE)
            return PL_FAIL_ERRNO(cause, "cannot look up the host name");
        PL_TRY(pl_failure_raise(&before));
        PL_TRY(pl_headroom_descriptors(1, "cannot look up the host name"));
        return PL_FAIL(PLEACH_EUNREACHABLE, "the host name does not resolve (%s)",
                       gai_strerror(error));
    }
    for (struct addrinfo *each = all; each && out->count < PL_MAX_HOST_ADDRESSES;
         each = each->ai_next)
        add_once(out, each);
    freeaddrinfo(all);
    return out->count ? PLEACH_OK : PL_FAIL(PLEACH_EUNREACHABLE, "the host name has no address");
}

static void resolve(pl_lookup *lookup)
{
    pl_failure_keep(&lookup->failure, pl_dns_resolve(&lookup->found, lookup->host));
    atomic_store(&lookup->done, true);
}

static void *resolve_and_wake(void *context)
{
    pl_lookup *lookup = context;
    resolve(lookup);
    (void)eventfd_write(lookup->wake_fd, 1);
    pl_lookup_release(lookup);
    return NULL;
}

static pleach_status resolve_in_background(pl_lookup *lookup, int wake_fd)
{
    pthread_t thread;
    if ((lookup->wake_fd = fcntl(wake_fd, F_DUPFD_CLOEXEC, 0)) < 0)
        return PL_FAIL_ERRNO(errno, "cannot start to look up a host name");
    atomic_store(&lookup->holders, 2);
    pleach_status status = pl_thread_start(&thread, resolve_and_wake, lookup);
    if (status == PLEACH_OK)
        (void)pthread_detach(thread);
    else
        atomic_store(&lookup->holders, 1);
    return status;
}

static bool is_numeric(const char *host)
{
    struct in_addr ipv4;
    return strchr(host, ':') || inet_pton(AF_INET, host, &ipv4) == 1;
}

pleach_status pl_lookup_start(pl_lookup **out, const char *host, int wake_fd)
{
    pleach_status status = PLEACH_OK;
    pl_lookup *lookup = calloc(1, sizeof *lookup);
    *out = NULL;
    if (!lookup) return PL_NO_MEMORY();
    atomic_init(&lookup->holders, 1);
    atomic_init(&lookup->done, false);
    lookup->wake_fd = -1;
    (void)snprintf(lookup->host, sizeof lookup->host, "%s", host);

    if (is_numeric(host))
        resolve(lookup);
    else
        status = resolve_in_background(lookup, wake_fd);
    if (status == PLEACH_OK)
        *out = lookup;
    else
        pl_lookup_release(lookup);
    return status;
}

bool pl_lookup_is_done(const pl_lookup *lookup)
{
    return atomic_load(&lookup->done);
}

pleach_status pl_lookup_result(pl_ip_list *out, const pl_lookup *lookup)
{
    *out = lookup->found;
    return pl_failure_raise(&lookup->failure);
}

void pl_lookup_release(pl_lookup *lookup)
{
    if (!lookup || atomic_fetch_sub(&lookup->holders, 1) > 1) return;
    if (lookup->wake_fd >= 0) (void)close(lookup->wake_fd);
    free(lookup);
}
