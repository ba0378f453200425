/* What the connections of one network share: a ZeroMQ context, the sessions' hub, and one epoll
 * descriptor for everything that they wait for.
 *
 * Work goes in turns: pl_loop_wait(), receive on every connection, send on every connection,
 * end the turn of each, pl_loop_end_turn(). All of it is for one thread at a time, except
 * pl_loop_wake(). */
#ifndef PL_IO_LOOP_H
#define PL_IO_LOOP_H

#include <pleach/net.h>

#include "engine/sync/session.h"

#define PL_NEVER UINT64_MAX

typedef struct pl_loop {
    pleach *store;
    pl_hub *hub;
    void *zmq; /* Private, because a context has only one ZAP handler. */
    uint64_t sockets_monitored;

    int epoll_fd, timer_fd, wake_fd, store_fd;
    bool timer_rang, woken, store_changed; /* In this turn. */
    bool subscribed;
    uint64_t now; /* When this turn began. */
    uint64_t next_turn, timer_set_for;

    pleach_net_event_fn on_event;
    void *context;
} pl_loop;

pleach_status pl_loop_new(pl_loop **out, pleach *store, pleach_net_event_fn on_event,
                          void *context);

/* After its sockets are closed. Waits a bounded time for their last messages to leave. */
void pl_loop_free(pl_loop *loop);

/* pl_loop_wait() sets `*ready` whenever `fd` is readable. */
pleach_status pl_loop_watch(pl_loop *loop, int fd, bool *ready);

/* The same, but once for each arrival: for a descriptor that another thread reads. */
pleach_status pl_loop_watch_edges(pl_loop *loop, int fd, bool *ready);
void pl_loop_unwatch(pl_loop *loop, int fd);

/* Begins a turn, once there is work, `timeout_ms` have passed or a signal was handled. */
pleach_status pl_loop_wait(pl_loop *loop, int timeout_ms);

/* Asks for a turn no later than `time`. The request lasts until the next turn only. */
void pl_loop_turn_at(pl_loop *loop, uint64_t time);
void pl_loop_turn_again(pl_loop *loop);
void pl_loop_end_turn(pl_loop *loop);

void pl_loop_wake(pl_loop *loop);

/* `failure` may be NULL. */
void pl_loop_report(pl_loop *loop, pleach_net_event_kind kind, const char *peer,
                    const char *address, const pl_failure *failure);

#endif
