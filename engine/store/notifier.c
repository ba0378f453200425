#include "engine/store/notifier.h"

#include "engine/store/background.h"
#include "storage/base/process.h"
#include "storage/base/thread.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <unistd.h>

typedef struct interest {
    int watch, event_fd;
} interest;

typedef struct notifier {
    int inotify_fd, stop_fd;
    pthread_t thread;
    PL_ARRAY(interest) interests;
} notifier;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static notifier *running; /* While there are interests. */

static void forget_notifier(void)
{
    pthread_mutex_init(&mutex, NULL);
    running = NULL;
}

PL_IN_FORKED_CHILD(forget_notifier)

static void pass_on(const notifier *self)
{
    struct inotify_event event;
    uint8_t events[256 * sizeof event];
    ssize_t size = read(self->inotify_fd, events, sizeof events);
    pthread_mutex_lock(&mutex);
    for (size_t at = 0; (ssize_t)at < size; at += sizeof event + event.len) {
        memcpy(&event, events + at, sizeof event);
        for (size_t i = 0; i < self->interests.count; i++)
            if (self->interests.items[i].watch == event.wd || event.mask & IN_Q_OVERFLOW)
                pl_eventfd_raise(self->interests.items[i].event_fd);
    }
    pthread_mutex_unlock(&mutex);
}

static void *run(void *argument)
{
    const notifier *self = argument;
    struct pollfd fds[] = {{self->stop_fd, POLLIN, 0}, {self->inotify_fd, POLLIN, 0}};
    while (!fds[0].revents)
        if (poll(fds, PL_COUNT(fds), -1) > 0 && fds[1].revents) pass_on(self);
    return NULL;
}

static void destroy(notifier *self)
{
    if (self->inotify_fd >= 0) (void)close(self->inotify_fd);
    if (self->stop_fd >= 0) (void)close(self->stop_fd);
    free(self->interests.items);
    free(self);
}

static notifier *start(void)
{
    notifier *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    self->inotify_fd = -1;
    if (pl_eventfd_open(&self->stop_fd) == PLEACH_OK &&
        (self->inotify_fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK)) >= 0 &&
        pl_thread_start(&self->thread, run, self) == PLEACH_OK)
        return self;
    destroy(self);
    return NULL;
}

/* The thread may be waiting for the mutex, so it is stopped after that is released. */
static void unlock_and_stop_if_idle(void)
{
    notifier *idle = running && !running->interests.count ? running : NULL;
    if (idle) running = NULL;
    pthread_mutex_unlock(&mutex);
    if (!idle) return;
    pl_eventfd_raise(idle->stop_fd);
    pthread_join(idle->thread, NULL);
    destroy(idle);
}

/* Two interests in one file have the same watch. */
static void drop_if_unused(int watch)
{
    for (size_t i = 0; i < running->interests.count; i++)
        if (running->interests.items[i].watch == watch) return;
    (void)inotify_rm_watch(running->inotify_fd, watch);
}

bool pl_notifier_add(const char *path, int event_fd)
{
    pthread_mutex_lock(&mutex);
    if (!running) running = start();
    int watch = running ? inotify_add_watch(running->inotify_fd, path, IN_MODIFY) : -1;
    bool added =
        watch >= 0 && PL_PUSH(&running->interests, ((interest){watch, event_fd})) == PLEACH_OK;
    if (watch >= 0 && !added) drop_if_unused(watch);
    unlock_and_stop_if_idle();
    return added;
}

void pl_notifier_remove(int event_fd)
{
    pthread_mutex_lock(&mutex);
    for (size_t i = 0; running && i < running->interests.count; i++) {
        interest found = running->interests.items[i];
        if (found.event_fd != event_fd) continue;
        running->interests.items[i] = running->interests.items[--running->interests.count];
        drop_if_unused(found.watch);
    }
    unlock_and_stop_if_idle();
}
