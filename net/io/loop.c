#include "net/io/loop.h"

#include "engine/store/background.h"
#include "engine/sync/hub.h"
#include "net/io/headroom.h"
#include "storage/base/process.h"

#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>
#include <zmq.h>

#define MAX_READY_PER_TURN 256

/* A context has two threads, each with a mailbox and an epoll descriptor. */
#define CONTEXT_THREADS 2
#define CONTEXT_DESCRIPTORS 4
#define DIAL_DESCRIPTORS 4 /* With fewer to spare, it would be of no use. */

static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;

static void forget_starting(void)
{
    (void)pthread_mutex_init(&starting, NULL);
}
PL_IN_FORKED_CHILD(forget_starting)

static pleach_status watch(pl_loop *loop, int fd, uint32_t events, bool *ready)
{
    struct epoll_event interest = {.events = events};
    interest.data.ptr = ready;
    if (epoll_ctl(loop->epoll_fd, EPOLL_CTL_ADD, fd, &interest) == 0) return PLEACH_OK;
    return PL_FAIL_ERRNO(errno, "cannot wait on a descriptor");
}

pleach_status pl_loop_watch(pl_loop *loop, int fd, bool *ready)
{
    return watch(loop, fd, EPOLLIN, ready);
}

pleach_status pl_loop_watch_edges(pl_loop *loop, int fd, bool *ready)
{
    return watch(loop, fd, EPOLLIN | EPOLLET, ready);
}

void pl_loop_unwatch(pl_loop *loop, int fd)
{
    (void)epoll_ctl(loop->epoll_fd, EPOLL_CTL_DEL, fd, NULL);
}

/* A context starts its threads with its first socket, and aborts if it cannot. */
static pleach_status start_context(pl_loop *loop)
{
    const char *what = "cannot set up the network";
    PL_TRY(pl_headroom_threads(CONTEXT_THREADS, what));
    PL_TRY(pl_headroom_descriptors(CONTEXT_DESCRIPTORS + DIAL_DESCRIPTORS, what));
    void *first = (loop->zmq = zmq_ctx_new()) ? zmq_socket(loop->zmq, ZMQ_PAIR) : NULL;
    if (!first) return PL_FAIL_ERRNO(errno, "%s", what);
    (void)zmq_close(first);
    return PLEACH_OK;
}

static pleach_status set_up(pl_loop *loop)
{
    pl_reserve_standard_descriptors();
    if ((loop->epoll_fd = epoll_create1(EPOLL_CLOEXEC)) < 0 ||
        (loop->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK)) < 0 ||
        (loop->wake_fd = eventfd(1, EFD_CLOEXEC | EFD_NONBLOCK)) < 0 || /* 1: the first turn. */
        (loop->store_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) < 0)
        return PL_FAIL_ERRNO(errno, "cannot set up the network");
    PL_TRY(pl_loop_watch(loop, loop->timer_fd, &loop->timer_rang));
    PL_TRY(pl_loop_watch(loop, loop->wake_fd, &loop->woken));
    PL_TRY(pl_loop_watch(loop, loop->store_fd, &loop->store_changed));
    PL_TRY(pl_store_subscribe(loop->store, loop->store_fd));
    loop->subscribed = true;
    PL_TRY(pl_hub_new(&loop->hub, loop->store));
    return start_context(loop);
}

pleach_status pl_loop_new(pl_loop **out, pleach *store, pleach_net_event_fn on_event, void *context)
{
    pl_loop *loop = malloc(sizeof *loop);
    *out = NULL;
    if (!loop) return PL_NO_MEMORY();
    *loop = (pl_loop){.store = store, .now = pl_monotonic_ms(), .on_event = on_event};
    loop->context = context;
    loop->epoll_fd = loop->timer_fd = loop->wake_fd = loop->store_fd = -1;
    loop->next_turn = loop->timer_set_for = PL_NEVER;

    /* One at a time, or two networks would count on the same headroom. */
    (void)pthread_mutex_lock(&starting);
    pleach_status status = set_up(loop);
    (void)pthread_mutex_unlock(&starting);
    if (status == PLEACH_OK)
        *out = loop;
    else
        pl_loop_free(loop);
    return status;
}

void pl_loop_free(pl_loop *loop)
{
    if (!loop) return;
    if (loop->hub) pl_hub_free(loop->hub);
    if (loop->subscribed) pl_store_unsubscribe(loop->store, loop->store_fd);
    if (loop->zmq) (void)TEMP_FAILURE_RETRY(zmq_ctx_term(loop->zmq));
    const int descriptors[] = {loop->epoll_fd, loop->timer_fd, loop->wake_fd, loop->store_fd};
    for (size_t i = 0; i < PL_COUNT(descriptors); i++)
        if (descriptors[i] >= 0) (void)close(descriptors[i]);
    free(loop);
}

pleach_status pl_loop_wait(pl_loop *loop, int timeout_ms)
{
    struct epoll_event ready[MAX_READY_PER_TURN];
    eventfd_t ignored;
    int count = epoll_wait(loop->epoll_fd, ready, MAX_READY_PER_TURN, timeout_ms);
    /* A process that was stopped and continued must see what arrived before it judges silence. */
    if (count < 0 && errno == EINTR)
        count = epoll_wait(loop->epoll_fd, ready, MAX_READY_PER_TURN, 0);
    if (count < 0 && errno != EINTR) return PL_FAIL_ERRNO(errno, "cannot wait for the network");

    loop->timer_rang = loop->woken = loop->store_changed = false;
    for (int i = 0; i < count; i++)
        *(bool *)ready[i].data.ptr = true;
    if (loop->woken) (void)eventfd_read(loop->wake_fd, &ignored);
    if (loop->store_changed) (void)eventfd_read(loop->store_fd, &ignored);
    if (loop->timer_rang) {
        (void)eventfd_read(loop->timer_fd, &ignored);
        loop->timer_set_for = PL_NEVER;
    }
    loop->now = pl_monotonic_ms();
    loop->next_turn = PL_NEVER;
    return PLEACH_OK;
}

void pl_loop_turn_at(pl_loop *loop, uint64_t time)
{
    if (time < loop->next_turn) loop->next_turn = time;
}

void pl_loop_turn_again(pl_loop *loop)
{
    loop->next_turn = 0;
}

void pl_loop_end_turn(pl_loop *loop)
{
    uint64_t time = loop->next_turn;
    if (time <= loop->now) {
        pl_loop_wake(loop);
    } else if (time < loop->timer_set_for) {
        /* Deadlines recede with every message. One early turn is cheaper than following them. */
        struct itimerspec timer = {
            .it_value = {(time_t)(time / 1000), (long)(time % 1000) * 1000000}};
        (void)timerfd_settime(loop->timer_fd, TFD_TIMER_ABSTIME, &timer, NULL);
        loop->timer_set_for = time;
    }
}

void pl_loop_wake(pl_loop *loop)
{
    (void)eventfd_write(loop->wake_fd, 1);
}

void pl_loop_report(pl_loop *loop, pleach_net_event_kind kind, const char *peer,
                    const char *address, const pl_failure *failure)
{
    pleach_net_event event = {kind, peer, address, PLEACH_OK, ""};
    if (failure && failure->status != PLEACH_OK) {
        event.status = failure->status;
        event.message = failure->message;
    }
    if (loop->on_event) loop->on_event(&event, loop->context);
}
