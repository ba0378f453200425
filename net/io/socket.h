/* ZeroMQ sockets that never block, wait in a pl_loop, and have the options that Pleach relies on.
 * docs/protocol.md says what goes wrong without each. */
#ifndef PL_IO_SOCKET_H
#define PL_IO_SOCKET_H

#include "net/io/loop.h"

#include <zmq.h>

#define PL_HIGH_WATER_MARK 32 /* Messages queued per connection and direction. */
#define PL_LINGER_MS 1000     /* How long a closed socket may take over its last messages. */
#define PL_HANDSHAKE_MS 60000 /* For four round trips, each of which may wait in a long queue. */
#define PL_ZAP_DOMAIN "pleach"

/* Starts as {0}, and must not move while open. */
typedef struct pl_socket {
    pl_loop *loop;
    void *zmq;
    int fd;
    bool ready; /* There may be input. ZMQ_FD tells of that only once. */
} pl_socket;

pleach_status pl_socket_open(pl_socket *socket, pl_loop *loop, int type);

/* A ROUTER that admits only those whom a ZAP handler does. */
pleach_status pl_socket_open_server(pl_socket *socket, pl_loop *loop);

/* A DEALER for one connection, to the holder of `server_key`. */
pleach_status pl_socket_open_client(pl_socket *socket, pl_loop *loop,
                                    const uint8_t server_key[PL_CURVE_KEY_SIZE], bool as_group);

void pl_socket_discard_unsent(pl_socket *socket); /* On closing, rather than linger. */
void pl_socket_close(pl_socket *socket);

/* `ip` is numeric, or `*` to bind. Port 0 is replaced by the one picked. Failure sets errno. */
pleach_status pl_socket_bind(pl_socket *socket, const char *ip, uint16_t *port);
pleach_status pl_socket_connect(pl_socket *socket, const char *ip, uint16_t port);

/* Takes the next message if there is one, and keeps its first `capacity` frames. */
#define PL_MAX_FRAMES 7

typedef struct pl_frames {
    zmq_msg_t frames[PL_MAX_FRAMES];
    size_t count;
    bool truncated; /* It had more frames. */
} pl_frames;

bool pl_socket_receive(pl_frames *out, pl_socket *socket, size_t capacity);
pl_bytes pl_frames_at(pl_frames *frames, size_t index);
void pl_frames_dispose(pl_frames *frames);

typedef enum pl_send_result {
    PL_SENT,
    PL_SEND_LATER, /* The queue is full. */
    PL_SEND_NEVER
} pl_send_result;

pl_send_result pl_socket_send(pl_socket *socket, const pl_bytes *frames, size_t count);

/* Call it last in each turn: asks for another turn if there is input that epoll will not show. */
void pl_socket_end_turn(pl_socket *socket);

/* What happens to the connections of a socket. Starts as {0}; close it before that socket. */
typedef struct pl_monitor {
    pl_socket events;
    pl_socket *subject;
} pl_monitor;

typedef struct pl_monitor_event {
    uint16_t kind; /* A ZMQ_EVENT_. */
    uint32_t value;
} pl_monitor_event;

pleach_status pl_monitor_open(pl_monitor *monitor, pl_socket *subject, int kinds);
bool pl_monitor_next(pl_monitor_event *out, pl_monitor *monitor);
void pl_monitor_close(pl_monitor *monitor);

#endif
