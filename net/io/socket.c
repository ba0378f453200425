#include "net/io/socket.h"

#include "net/io/headroom.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* libzmq 4.3 accepts this option in every build, but names it only in draft ones. */
#ifndef ZMQ_ZAP_ENFORCE_DOMAIN
#define ZMQ_ZAP_ENFORCE_DOMAIN 93
#endif

#define CURVE_OVERHEAD 33
#define ROUTE_SIZE 17
#define ENDPOINT_SIZE 128
#define CLIENT_RECONNECT_MS (24 * 60 * 60 * 1000)

static pleach_status set_bytes(pl_socket *socket, int option, const void *value, size_t size)
{
    if (zmq_setsockopt(socket->zmq, option, value, size) == 0) return PLEACH_OK;
    return PL_FAIL_ERRNO(errno, "libzmq refused socket option %d (it must be built with CURVE)",
                         option);
}

static pleach_status set_int(pl_socket *socket, int option, int value)
{
    return set_bytes(socket, option, &value, sizeof value);
}

pleach_status pl_socket_open(pl_socket *socket, pl_loop *loop, int type)
{
    size_t size = sizeof socket->fd;
    PL_TRY(pl_headroom_memory(0, "cannot make a socket"));
    *socket = (pl_socket){loop, zmq_socket(loop->zmq, type), -1, true};
    if (!socket->zmq || zmq_getsockopt(socket->zmq, ZMQ_FD, &socket->fd, &size) != 0)
        return PL_FAIL_ERRNO(errno, "cannot make a socket");
    PL_TRY(set_int(socket, ZMQ_LINGER, 0));
    return pl_loop_watch(loop, socket->fd, &socket->ready);
}

static pleach_status set_own_keys(pl_socket *socket, bool as_group)
{
    uint8_t public_key[PL_CURVE_KEY_SIZE], secret_key[PL_CURVE_KEY_SIZE];
    if (as_group)
        PL_TRY(pl_store_group_keys(public_key, secret_key, socket->loop->store));
    else
        pl_store_curve_keys(public_key, secret_key, socket->loop->store);
    pleach_status status = set_bytes(socket, ZMQ_CURVE_SECRETKEY, secret_key, sizeof secret_key);
    sodium_memzero(secret_key, sizeof secret_key);
    PL_TRY(status);
    return set_bytes(socket, ZMQ_CURVE_PUBLICKEY, public_key, sizeof public_key);
}

/* ZMQ_HEARTBEAT_IVL stays off: with a full receive queue, it aborts the process. */
static pleach_status open_encrypted(pl_socket *socket, pl_loop *loop, int type, bool as_group)
{
    const int64_t largest = PL_MAX_MESSAGE_SIZE + CURVE_OVERHEAD;
    PL_TRY(pl_socket_open(socket, loop, type));
    PL_TRY(set_bytes(socket, ZMQ_MAXMSGSIZE, &largest, sizeof largest));
    PL_TRY(set_int(socket, ZMQ_SNDHWM, PL_HIGH_WATER_MARK));
    PL_TRY(set_int(socket, ZMQ_RCVHWM, PL_HIGH_WATER_MARK));
    PL_TRY(set_int(socket, ZMQ_LINGER, PL_LINGER_MS));
    return set_own_keys(socket, as_group);
}

pleach_status pl_socket_open_server(pl_socket *socket, pl_loop *loop)
{
    PL_TRY(open_encrypted(socket, loop, ZMQ_ROUTER, false));
    PL_TRY(set_int(socket, ZMQ_CURVE_SERVER, 1));
    PL_TRY(set_bytes(socket, ZMQ_ZAP_DOMAIN, PL_ZAP_DOMAIN, strlen(PL_ZAP_DOMAIN)));
    PL_TRY(set_int(socket, ZMQ_ZAP_ENFORCE_DOMAIN, 1));
    PL_TRY(set_int(socket, ZMQ_HANDSHAKE_IVL, PL_HANDSHAKE_MS));
    /* A ROUTER cannot hang up, so only the kernel frees the connection of a peer that vanished. */
    PL_TRY(set_int(socket, ZMQ_TCP_KEEPALIVE, 1));
    return set_int(socket, ZMQ_ROUTER_MANDATORY, 1);
}

pleach_status pl_socket_open_client(pl_socket *socket, pl_loop *loop,
                                    const uint8_t server_key[PL_CURVE_KEY_SIZE], bool as_group)
{
    uint8_t route[ROUTE_SIZE] = {1}; /* libzmq reserves routing ids that start with 0. */
    randombytes_buf(route + 1, sizeof route - 1);
    PL_TRY(open_encrypted(socket, loop, ZMQ_DEALER, as_group));
    PL_TRY(set_bytes(socket, ZMQ_CURVE_SERVERKEY, server_key, PL_CURVE_KEY_SIZE));
    PL_TRY(set_bytes(socket, ZMQ_ROUTING_ID, route, sizeof route));
    /* With 1, messages that are still unread when the connection closes are thrown away. */
    PL_TRY(set_int(socket, ZMQ_IMMEDIATE, 0));
    PL_TRY(set_int(socket, ZMQ_HANDSHAKE_IVL, 0)); /* The dialler times it. */
    /* In effect never. With -1, a failed connect would not be reported. */
    return set_int(socket, ZMQ_RECONNECT_IVL, CLIENT_RECONNECT_MS);
}

void pl_socket_discard_unsent(pl_socket *socket)
{
    (void)set_int(socket, ZMQ_LINGER, 0);
}

void pl_socket_close(pl_socket *socket)
{
    if (!socket->zmq) return;
    pl_loop_unwatch(socket->loop, socket->fd);
    (void)zmq_close(socket->zmq);
    *socket = (pl_socket){0};
}

static pleach_status prepare_endpoint(char out[ENDPOINT_SIZE], pl_socket *socket, const char *ip,
                                      uint16_t port)
{
    bool ipv6 = strchr(ip, ':') != NULL;
    (void)snprintf(out, ENDPOINT_SIZE, "tcp://%s%s%s:%u", ipv6 ? "[" : "", ip, ipv6 ? "]" : "",
                   port);
    socket->ready = true;
    return set_int(socket, ZMQ_IPV6, ipv6 || strcmp(ip, "*") == 0);
}

pleach_status pl_socket_bind(pl_socket *socket, const char *ip, uint16_t *port)
{
    char endpoint[ENDPOINT_SIZE];
    size_t size = sizeof endpoint;
    PL_TRY(prepare_endpoint(endpoint, socket, ip, *port));
    PL_TRY(pl_headroom_descriptors(1, "cannot listen")); /* libzmq lists the interfaces first. */
    if (TEMP_FAILURE_RETRY(zmq_bind(socket->zmq, endpoint)) != 0 ||
        zmq_getsockopt(socket->zmq, ZMQ_LAST_ENDPOINT, endpoint, &size) != 0)
        return PL_FAIL_ERRNO(errno, "cannot listen on %s", endpoint + strlen("tcp://"));
    const char *colon = strrchr(endpoint, ':');
    if (colon) *port = (uint16_t)strtoul(colon + 1, NULL, 10);
    return PLEACH_OK;
}

pleach_status pl_socket_connect(pl_socket *socket, const char *ip, uint16_t port)
{
    char endpoint[ENDPOINT_SIZE];
    PL_TRY(prepare_endpoint(endpoint, socket, ip, port));
    if (TEMP_FAILURE_RETRY(zmq_connect(socket->zmq, endpoint)) == 0) return PLEACH_OK;
    return PL_FAIL_ERRNO(errno, "cannot connect to %s", ip);
}

static bool receive_frame(zmq_msg_t *frame, pl_socket *socket)
{
    (void)zmq_msg_init(frame);
    if (TEMP_FAILURE_RETRY(zmq_msg_recv(frame, socket->zmq, ZMQ_DONTWAIT)) >= 0) return true;
    (void)zmq_msg_close(frame);
    return socket->ready = false;
}

bool pl_socket_receive(pl_frames *out, pl_socket *socket, size_t capacity)
{
    out->count = 0;
    out->truncated = false;
    for (bool more = socket->ready; more;) {
        zmq_msg_t surplus;
        zmq_msg_t *frame = out->count < capacity ? &out->frames[out->count] : &surplus;
        if (!receive_frame(frame, socket)) break;
        more = zmq_msg_more(frame);
        if (frame == &surplus) {
            out->truncated = true;
            (void)zmq_msg_close(frame);
        } else {
            out->count++;
        }
    }
    return out->count > 0;
}

pl_bytes pl_frames_at(pl_frames *frames, size_t index)
{
    if (index >= frames->count) return pl_bytes_of("", 0);
    return pl_bytes_of(zmq_msg_data(&frames->frames[index]), zmq_msg_size(&frames->frames[index]));
}

void pl_frames_dispose(pl_frames *frames)
{
    while (frames->count > 0)
        (void)zmq_msg_close(&frames->frames[--frames->count]);
}

pl_send_result pl_socket_send(pl_socket *socket, const pl_bytes *frames, size_t count)
{
    socket->ready = true; /* Sending may use up the signal for input. */
    for (size_t i = 0; i < count; i++) {
        int flags = ZMQ_DONTWAIT | (i + 1 < count ? ZMQ_SNDMORE : 0);
        if (TEMP_FAILURE_RETRY(zmq_send(socket->zmq, frames[i].data, frames[i].size, flags)) >= 0)
            continue;
        if (i == 0) return errno == EAGAIN ? PL_SEND_LATER : PL_SEND_NEVER;
        /* Out of memory. End the message, or the next would go to this one's recipient. */
        (void)TEMP_FAILURE_RETRY(zmq_send(socket->zmq, "", 0, ZMQ_DONTWAIT));
        return PL_SEND_NEVER;
    }
    return PL_SENT;
}

void pl_socket_end_turn(pl_socket *socket)
{
    int events = 0;
    size_t size = sizeof events;
    if (!socket->ready) return;
    (void)TEMP_FAILURE_RETRY(zmq_getsockopt(socket->zmq, ZMQ_EVENTS, &events, &size));
    socket->ready = (events & ZMQ_POLLIN) != 0;
    if (socket->ready) pl_loop_turn_again(socket->loop);
}

pleach_status pl_monitor_open(pl_monitor *monitor, pl_socket *subject, int kinds)
{
    char endpoint[ENDPOINT_SIZE];
    (void)snprintf(endpoint, sizeof endpoint, "inproc://monitor-%" PRIu64,
                   ++subject->loop->sockets_monitored);
    PL_TRY(pl_socket_open(&monitor->events, subject->loop, ZMQ_PAIR));
    /* No limit, as libzmq's I/O thread blocks on an event that it cannot deliver. */
    PL_TRY(set_int(&monitor->events, ZMQ_RCVHWM, 0));
    monitor->subject = subject;
    if (TEMP_FAILURE_RETRY(zmq_socket_monitor(subject->zmq, endpoint, kinds)) != 0 ||
        TEMP_FAILURE_RETRY(zmq_connect(monitor->events.zmq, endpoint)) != 0)
        return PL_FAIL_ERRNO(errno, "cannot monitor a socket");
    return PLEACH_OK;
}

bool pl_monitor_next(pl_monitor_event *out, pl_monitor *monitor)
{
    pl_frames message;
    if (!pl_socket_receive(&message, &monitor->events, 1)) return false;
    pl_reader reader = pl_reader_of(pl_frames_at(&message, 0));
    pl_read_into(&reader, &out->kind, sizeof out->kind);
    pl_read_into(&reader, &out->value, sizeof out->value);
    pl_frames_dispose(&message);
    return true;
}

void pl_monitor_close(pl_monitor *monitor)
{
    /* First stop the events, for the same reason. */
    if (monitor->subject) (void)zmq_socket_monitor(monitor->subject->zmq, NULL, 0);
    monitor->subject = NULL;
    pl_socket_close(&monitor->events);
}
