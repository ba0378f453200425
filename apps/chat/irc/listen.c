#include "listen.h"

#include "cli/support/arguments.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

typedef union endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} endpoint;

/* No name is looked up, so no resolver can lead off this machine. */
static bool parse_loopback(endpoint *out, char *host, uint16_t port)
{
    size_t size = strlen(host);
    if (size > 2 && host[0] == '[' && host[size - 1] == ']') {
        host[size - 1] = '\0';
        out->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
        return inet_pton(AF_INET6, host + 1, &out->v6.sin6_addr) == 1 &&
               IN6_IS_ADDR_LOOPBACK(&out->v6.sin6_addr);
    }
    const char *digits = strcasecmp(host, "localhost") == 0 ? "127.0.0.1" : host;
    out->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
    return inet_pton(AF_INET, digits, &out->v4.sin_addr) == 1 &&
           ntohl(out->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

static outcome parse_address(endpoint *out, const char *address)
{
    char host[LISTENER_ADDRESS_SIZE];
    int64_t port;
    const char *colon = strrchr(address, ':');
    if (!colon) return misuse("--irc must be HOST:PORT, such as 127.0.0.1:6667");
    outcome result = parse_integer(&port, colon + 1, "the port of --irc", 0, UINT16_MAX);
    snprintf(host, sizeof host, "%.*s", (int)(colon - address), address);
    if (result != DONE || parse_loopback(out, host, (uint16_t)port)) return result;
    return misuse("IRC is plain text, so --irc takes only a loopback address: 127.0.0.1, [::1] or "
                  "localhost. From another machine, use an ssh tunnel");
}

static void describe(char out[LISTENER_ADDRESS_SIZE], const endpoint *bound)
{
    char host[INET6_ADDRSTRLEN];
    if (bound->any.sa_family == AF_INET6)
        snprintf(out, LISTENER_ADDRESS_SIZE, "[::1]:%u", ntohs(bound->v6.sin6_port));
    else
        snprintf(out, LISTENER_ADDRESS_SIZE, "%s:%u",
                 inet_ntop(AF_INET, &bound->v4.sin_addr, host, sizeof host),
                 ntohs(bound->v4.sin_port));
}

outcome listen_on_loopback(listener *out, const char *address)
{
    endpoint place = {.v6 = {0}};
    socklen_t size = sizeof place;
    const int on = 1;
    out->fd = -1;
    outcome result = parse_address(&place, address);
    if (result != DONE) return result;

    int fd = socket(place.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(fd, &place.any, size) != 0 || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, &place.any, &size) != 0) {
        result = fail("cannot listen for IRC on %s: %s", address, strerror(errno));
        if (fd >= 0) close(fd);
        return result;
    }
    out->fd = fd;
    describe(out->address, &place);
    return DONE;
}
