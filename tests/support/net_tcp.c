#include "tests/support/net_tcp.h"

#include "storage/base/bytes.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define CHECK_ORDERS_MS 5

struct relay {
    int listening;
    struct sockaddr_in target;
    const char *address;
    pthread_t thread;
    atomic_bool stopping, cutting;
    atomic_size_t passed, stall_after, cut_after, cuts_left;
    pthread_mutex_t lock;
    pl_buf recordings[2]; /* One for each direction. */
};

static struct sockaddr_in ipv4_address(const char *ip, const char *port)
{
    struct sockaddr_in address = {.sin_family = AF_INET};
    address.sin_port = htons((uint16_t)strtoul(port, NULL, 10));
    assert_int_equal(inet_pton(AF_INET, ip, &address.sin_addr), 1);
    return address;
}

static void close_socket(void *fd)
{
    (void)close(*(int *)fd);
    free(fd);
}

static int bind_socket(const char **text, const char *ip, const char *port)
{
    struct sockaddr_in address = ipv4_address(ip, port);
    socklen_t size = sizeof address;
    int on = 1, *fd = malloc(sizeof *fd);
    if (!fd) abort();
    *fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    at_story_end(close_socket, fd);
    assert_int_equal(setsockopt(*fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on), 0);
    assert_int_equal(bind(*fd, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(*fd, (struct sockaddr *)&address, &size), 0);
    *text = text_of("%s:%u", ip, ntohs(address.sin_port));
    return *fd;
}

const char *reserved_address(void)
{
    const char *address;
    (void)bind_socket(&address, "127.0.0.1", "0");
    return address;
}

const char *silent_address(const char *ip, const char *port)
{
    const char *address;
    assert_int_equal(listen(bind_socket(&address, ip, port), SOMAXCONN), 0);
    return address;
}

bool has_ipv6_loopback(void)
{
    struct sockaddr_in6 address = {.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
    int fd = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0) return false;
    bool bound = bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    (void)close(fd);
    return bound;
}

static bool pass_on(relay *between, size_t direction, int from, int to)
{
    uint8_t chunk[65536];
    ssize_t size = read(from, chunk, sizeof chunk);
    if (size <= 0) return false;
    (void)pthread_mutex_lock(&between->lock);
    pl_buf_put(&between->recordings[direction], chunk, (size_t)size);
    (void)pthread_mutex_unlock(&between->lock);
    between->passed += (size_t)size;
    return send(to, chunk, (size_t)size, MSG_NOSIGNAL) == size;
}

static void carry(relay *between, int caller, int callee)
{
    const int on = 1;
    (void)setsockopt(caller, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    (void)setsockopt(callee, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    size_t before = between->passed, most = between->cuts_left ? between->cut_after : SIZE_MAX;
    if (between->cuts_left) between->cuts_left--;
    while (!between->stopping && !atomic_exchange(&between->cutting, false) &&
           between->passed - before < most) {
        struct pollfd ends[] = {{caller, POLLIN, 0}, {callee, POLLIN, 0}};
        bool stalled = between->passed >= between->stall_after;
        if (poll(ends, stalled ? 0 : 2, CHECK_ORDERS_MS) <= 0) continue;
        for (size_t i = 0; i < 2; i++)
            if (ends[i].revents && !pass_on(between, i, ends[i].fd, ends[1 - i].fd)) return;
    }
}

static void *run_relay(void *context)
{
    relay *between = context;
    while (!between->stopping) {
        struct pollfd waiting = {between->listening, POLLIN, 0};
        if (poll(&waiting, 1, CHECK_ORDERS_MS) <= 0) continue;
        int caller = accept4(between->listening, NULL, NULL, SOCK_CLOEXEC);
        int callee = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (connect(callee, (struct sockaddr *)&between->target, sizeof between->target) == 0)
            carry(between, caller, callee);
        (void)close(caller);
        (void)close(callee);
    }
    return NULL;
}

static void free_relay(void *thing)
{
    relay *between = thing;
    between->stopping = true;
    (void)pthread_join(between->thread, NULL);
    pl_buf_dispose(&between->recordings[0]);
    pl_buf_dispose(&between->recordings[1]);
    free(between);
}

relay *start_relay(node *target)
{
    relay *between = calloc(1, sizeof *between);
    if (!between) abort();
    between->target = ipv4_address("127.0.0.1", port_of(target));
    between->listening = bind_socket(&between->address, "127.0.0.1", "0");
    between->stall_after = SIZE_MAX;
    (void)pthread_mutex_init(&between->lock, NULL);
    assert_int_equal(listen(between->listening, SOMAXCONN), 0);
    assert_int_equal(pthread_create(&between->thread, NULL, run_relay, between), 0);
    at_story_end(free_relay, between);
    return between;
}

const char *relay_address(const relay *between)
{
    return between->address;
}

size_t relayed_bytes(relay *between)
{
    return between->passed;
}

bool recording_holds(relay *between, const void *data, size_t size)
{
    bool found = false;
    (void)pthread_mutex_lock(&between->lock);
    for (size_t i = 0; i < 2; i++) {
        const pl_buf *recording = &between->recordings[i];
        if (recording->failed) abort();
        if (recording->size && memmem(recording->data, recording->size, data, size)) found = true;
    }
    (void)pthread_mutex_unlock(&between->lock);
    return found;
}

void stall_relay_after(relay *between, size_t bytes)
{
    between->stall_after = bytes;
}

void cut_relay(relay *between)
{
    between->cutting = true;
    EVENTUALLY(!between->cutting);
}

void cut_relay_after(relay *between, size_t bytes, size_t count)
{
    between->cut_after = bytes;
    between->cuts_left = count;
}
