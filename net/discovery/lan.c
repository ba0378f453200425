#include "net/discovery/lan.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <unistd.h>

static const struct in6_addr all_nodes = {.s6_addr = {0xff, 0x02, [15] = 1}};

static bool is_v4(const pl_lan_ip *ip)
{
    return ip->any.sa_family == AF_INET;
}

static socklen_t size_of(const pl_lan_ip *ip)
{
    return is_v4(ip) ? sizeof ip->v4 : sizeof ip->v6;
}

pl_bytes pl_lan_ip_bytes(const pl_lan_ip *ip)
{
    return is_v4(ip) ? pl_bytes_of(&ip->v4.sin_addr, sizeof ip->v4.sin_addr)
                     : pl_bytes_of(&ip->v6.sin6_addr, sizeof ip->v6.sin6_addr);
}

bool pl_lan_ip_format(char out[PL_IP_SIZE], const pl_lan_ip *ip)
{
    return getnameinfo(&ip->any, size_of(ip), out, PL_IP_SIZE, NULL, 0, NI_NUMERICHOST) == 0;
}

static pl_lan_ip any_host(int family)
{
    pl_lan_ip ip = {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(PL_DISCOVERY_PORT)}};
    if (family == AF_INET)
        ip.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(PL_DISCOVERY_PORT)};
    return ip;
}

static bool turn_on(int fd, int level, int option)
{
    return setsockopt(fd, level, option, &(int){1}, sizeof(int)) == 0;
}

pleach_status pl_lan_open(int *out, int family)
{
    pl_lan_ip local = any_host(family);
    int fd = *out = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 && errno == EAFNOSUPPORT) return PLEACH_OK;
    if (fd >= 0 && turn_on(fd, SOL_SOCKET, SO_REUSEADDR) &&
        (family == AF_INET ? turn_on(fd, SOL_SOCKET, SO_BROADCAST)
                           : turn_on(fd, IPPROTO_IPV6, IPV6_V6ONLY)) &&
        bind(fd, &local.any, size_of(&local)) == 0)
        return PLEACH_OK;
    return PL_FAIL_ERRNO(errno, "cannot use UDP port %d for discovery", PL_DISCOVERY_PORT);
}

/* Under a wildcard, one IPv6 address to an interface is enough, and every one has a link-local. */
static bool is_served(const pl_lan_ip *ip, const pl_ip_list *bound)
{
    char text[PL_IP_SIZE];
    for (size_t i = 0; i < bound->count; i++) {
        const char *host = bound->ips[i];
        bool everywhere = strcmp(host, "*") == 0 || strcmp(host, "::") == 0;
        if (is_v4(ip) ? everywhere || strcmp(host, "0.0.0.0") == 0
                      : everywhere && IN6_IS_ADDR_LINKLOCAL(&ip->v6.sin6_addr))
            return true;
        if (pl_lan_ip_format(text, ip) && strcmp(host, text) == 0) return true;
    }
    return false;
}

static bool is_on_lan(const struct ifaddrs *entry, int family)
{
    unsigned needed = IFF_UP | (family == AF_INET ? IFF_BROADCAST : IFF_MULTICAST);
    return entry->ifa_addr && entry->ifa_addr->sa_family == family &&
           (entry->ifa_flags & (needed | IFF_LOOPBACK)) == needed;
}

size_t pl_lan_sources(pl_lan_source out[PL_MAX_LAN_ADDRESSES], const pl_ip_list *bound)
{
    struct ifaddrs *all;
    size_t count = 0;
    if (getifaddrs(&all) != 0) return 0;
    for (const struct ifaddrs *each = all; each && count < PL_MAX_LAN_ADDRESSES;
         each = each->ifa_next) {
        pl_lan_source *source = &out[count];
        if (is_on_lan(each, AF_INET))
            memcpy(&source->ip.v4, each->ifa_addr, sizeof source->ip.v4);
        else if (is_on_lan(each, AF_INET6))
            memcpy(&source->ip.v6, each->ifa_addr, sizeof source->ip.v6);
        else
            continue;
        source->interface = if_nametoindex(each->ifa_name);
        count += source->interface && is_served(&source->ip, bound);
    }
    freeifaddrs(all);
    return count;
}

static void choose_source(struct msghdr *message, int level, int type, pl_bytes choice)
{
    struct cmsghdr *header = message->msg_control;
    header->cmsg_level = level;
    header->cmsg_type = type;
    header->cmsg_len = CMSG_LEN(choice.size);
    memcpy(CMSG_DATA(header), choice.data, choice.size);
    message->msg_controllen = CMSG_SPACE(choice.size);
}

void pl_lan_send(int fd, const pl_lan_source *source, pl_bytes datagram)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in6_pktinfo))] = {0};
    pl_lan_ip to = any_host(source->ip.any.sa_family);
    struct iovec contents = {(void *)datagram.data, datagram.size};
    struct msghdr message = {.msg_name = &to,
                             .msg_namelen = size_of(&to),
                             .msg_iov = &contents,
                             .msg_iovlen = 1,
                             .msg_control = control};
    if (is_v4(&to)) {
        struct in_pktinfo from = {.ipi_ifindex = (int)source->interface,
                                  .ipi_spec_dst = source->ip.v4.sin_addr};
        to.v4.sin_addr.s_addr = htonl(INADDR_BROADCAST);
        choose_source(&message, IPPROTO_IP, IP_PKTINFO, pl_bytes_of(&from, sizeof from));
    } else {
        struct in6_pktinfo from = {source->ip.v6.sin6_addr, source->interface};
        to.v6.sin6_addr = all_nodes;
        to.v6.sin6_scope_id = source->interface;
        choose_source(&message, IPPROTO_IPV6, IPV6_PKTINFO, pl_bytes_of(&from, sizeof from));
    }
    (void)sendmsg(fd, &message, 0);
}

ssize_t pl_lan_receive(void *out, size_t room, pl_lan_ip *sender, int fd)
{
    socklen_t size = sizeof *sender;
    return TEMP_FAILURE_RETRY(recvfrom(fd, out, room, MSG_TRUNC, &sender->any, &size));
}
