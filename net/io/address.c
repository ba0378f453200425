#include "net/io/address.h"

#include "storage/base/error.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "-._"

static bool consists_of(const char *text, const char *characters)
{
    return *text && !text[strspn(text, characters)];
}

/* With an optional zone, as in fe80::1%eth0. */
static bool is_ipv6(const char *host)
{
    char number[INET6_ADDRSTRLEN];
    struct in6_addr parsed;
    size_t size = strcspn(host, "%");
    if (size >= sizeof number) return false;
    if (host[size] && !consists_of(host + size + 1, NAME_CHARACTERS)) return false;
    memcpy(number, host, size);
    number[size] = '\0';
    return inet_pton(AF_INET6, number, &parsed) == 1;
}

/* What is wrong with `text`, or NULL. */
static const char *split(pl_address *out, const char *text, pl_address_use use)
{
    const char *colon = strrchr(text, ':');
    if (!colon || strchr(colon, ']')) return "it has no port";

    size_t size = (size_t)(colon - text);
    bool bracketed = size >= 2 && text[0] == '[' && colon[-1] == ']';
    if (bracketed) size -= 2;
    if (size == 0) return "it has no host";
    if (size > PL_MAX_HOST_SIZE) return "the host is too long";
    memcpy(out->host, bracketed ? text + 1 : text, size);
    out->host[size] = '\0';

    if (bracketed) {
        if (!is_ipv6(out->host)) return "brackets must hold an IPv6 address";
    } else if (strcmp(out->host, "*") == 0) {
        if (use == PL_TO_DIAL) return "host * is only for listening";
    } else if (is_ipv6(out->host)) {
        return "an IPv6 address goes in brackets";
    } else if (!consists_of(out->host, NAME_CHARACTERS)) {
        return "the host is neither a name nor an IP address";
    }

    unsigned long port = strtoul(colon + 1, NULL, 10);
    if (!consists_of(colon + 1, DIGITS) || port > UINT16_MAX)
        return "the port must be a number up to 65535";
    if (port == 0 && use == PL_TO_DIAL) return "port 0 is only for listening";
    out->port = (uint16_t)port;
    return NULL;
}

pleach_status pl_address_parse(pl_address *out, const char *text, pl_address_use use)
{
    const char *fault = split(out, text, use);
    return fault ? PL_FAIL(PLEACH_EINVAL, "'%.300s' is not HOST:PORT: %s", text, fault) : PLEACH_OK;
}

void pl_address_format(char out[PL_MAX_ADDRESS_SIZE + 1], const pl_address *address)
{
    bool bracketed = strchr(address->host, ':') != NULL;
    (void)snprintf(out, PL_MAX_ADDRESS_SIZE + 1, "%s%s%s:%u", bracketed ? "[" : "", address->host,
                   bracketed ? "]" : "", address->port);
}

static bool is_unspecified(const char *host, int family)
{
    uint8_t number[sizeof(struct in6_addr)] = {0};
    return inet_pton(family, host, number) == 1 && sodium_is_zero(number, sizeof number);
}

/* The first address of `family` on an interface that leads out of this machine. */
static bool find_outward_host(pl_address *address, const struct ifaddrs *all, int family)
{
    for (const struct ifaddrs *each = all; each; each = each->ifa_next) {
        if (!each->ifa_addr || each->ifa_addr->sa_family != family) continue;
        if (!(each->ifa_flags & IFF_RUNNING) || (each->ifa_flags & IFF_LOOPBACK)) continue;
        const void *any = each->ifa_addr;
        const void *number = &((const struct sockaddr_in *)any)->sin_addr;
        if (family == AF_INET6) {
            const struct in6_addr *ipv6 = &((const struct sockaddr_in6 *)any)->sin6_addr;
            if (IN6_IS_ADDR_LINKLOCAL(ipv6)) continue;
            number = ipv6;
        }
        if (inet_ntop(family, number, address->host, sizeof address->host)) return true;
    }
    return false;
}

pleach_status pl_address_replace_wildcard(pl_address *address)
{
    struct ifaddrs *all;
    bool both_families = strcmp(address->host, "*") == 0 || is_unspecified(address->host, AF_INET6);
    if (!both_families && !is_unspecified(address->host, AF_INET)) return PLEACH_OK;
    if (getifaddrs(&all) != 0) return PL_FAIL_ERRNO(errno, "cannot list this machine's addresses");
    if (!find_outward_host(address, all, AF_INET) &&
        !(both_families && find_outward_host(address, all, AF_INET6)))
        (void)snprintf(address->host, sizeof address->host, "127.0.0.1");
    freeifaddrs(all);
    return PLEACH_OK;
}

pleach_status pl_named_address_parse(pl_named_address *out, const char *text)
{
    pl_address address;
    size_t size = strcspn(text, "@");
    *out = (pl_named_address){0};
    if (size == 0 || size > PLEACH_MAX_NAME_SIZE)
        return PL_FAIL(PLEACH_EINVAL, "'%.300s' is not NAME@HOST:PORT: the name is %s", text,
                       size ? "too long" : "missing");
    memcpy(out->member, text, size);
    if (!text[size]) return PLEACH_OK;
    PL_TRY(pl_address_parse(&address, text + size + 1, PL_TO_DIAL));
    pl_address_format(out->address, &address);
    return PLEACH_OK;
}

pleach_status pl_named_address_find(pl_peer *out, pleach *store, const pl_named_address *named)
{
    pleach_status status = pl_peer_find(out, store, named->member);
    if (status == PLEACH_ENOTFOUND && !*named->address && strchr(named->member, ':'))
        return PL_FAIL(status, "no member is called '%s': a peer is written NAME@HOST:PORT",
                       named->member);
    PL_TRY(status);

    if (*named->address) memcpy(out->address, named->address, sizeof out->address);
    if (!*out->address)
        return PL_FAIL(PLEACH_ENOTFOUND, "no address is remembered for %s: give %s@HOST:PORT",
                       out->name, out->name);
    return PLEACH_OK;
}
