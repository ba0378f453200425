#include "engine/collect.h"
#include "engine/store.h"

#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <unistd.h>

#define LOOK_MS 1000     /* Covers a writer that died between its commit and its signal. */
#define BLIND_LOOK_MS 25 /* Without inotify, of which a user has only so many instances. */

pleach_status pl_thread_start(pthread_t *out, void *(*run)(void *), void *argument)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(out, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error ? PL_FAIL_ERRNO(error, "cannot start a thread") : PLEACH_OK;
}

pleach_status pl_event_open(int *out)
{
    *out = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return *out >= 0 ? PLEACH_OK : PL_FAIL_ERRNO(errno, "cannot make an event descriptor");
}

void pl_event_raise(int fd)
{
    (void)eventfd_write(fd, 1);
}

void pl_event_clear(int fd)
{
    eventfd_t count;
    (void)eventfd_read(fd, &count);
}

void pl_herald_init(pl_herald *herald)
{
    *herald = (pl_herald){.wake_fd = -1, .inotify_fd = -1};
    pthread_mutex_init(&herald->mutex, NULL);
}

void pl_herald_wake(pl_herald *herald)
{
    pl_event_raise(herald->wake_fd);
}

void pl_herald_announce(pl_store *store)
{
    pl_herald *herald = &store->herald;
    pthread_mutex_lock(&herald->mutex);
    uint64_t revision = herald->subscribers.count ? pl_kv_revision(store->folder.kv) : 0;
    for (size_t i = 0; i < herald->subscribers.count && revision != herald->announced; i++)
        pl_event_raise(herald->subscribers.items[i]);
    herald->announced = revision;
    pthread_mutex_unlock(&herald->mutex);
}

/* Of two time-outs, where -1 is none. */
static int sooner(int a, int b)
{
    return a < 0 || (b >= 0 && b < a) ? b : a;
}

static void *run(void *argument)
{
    pl_store *store = argument;
    pl_herald *herald = &store->herald;
    pl_collector collector = {0};
    for (;;) {
        char events[1024];
        int timeout = pl_buffer_tick(store);
        pl_herald_announce(store);
        timeout = sooner(timeout, pl_collector_tick(&collector, store));
        pthread_mutex_lock(&herald->mutex);
        struct pollfd fds[] = {{herald->wake_fd, POLLIN, 0}, {herald->inotify_fd, POLLIN, 0}};
        int look = herald->inotify_fd >= 0 ? LOOK_MS : BLIND_LOOK_MS;
        if (herald->subscribers.count) timeout = sooner(timeout, look);
        bool stopping = herald->stopping;
        pthread_mutex_unlock(&herald->mutex);
        if (stopping) break;
        (void)poll(fds, PL_COUNT(fds), timeout);
        if (fds[0].revents) pl_event_clear(fds[0].fd);
        while (fds[1].revents && read(fds[1].fd, events, sizeof events) == (ssize_t)sizeof events)
            continue;
    }
    pl_collector_dispose(&collector);
    return NULL;
}

static pleach_status start_locked(pl_store *store)
{
    pl_herald *herald = &store->herald;
    if (herald->running) return PLEACH_OK;
    if (herald->wake_fd < 0) PL_TRY(pl_event_open(&herald->wake_fd));
    PL_TRY(pl_thread_start(&herald->thread, run, store));
    herald->running = true;
    return PLEACH_OK;
}

pleach_status pl_herald_start(pl_store *store)
{
    pthread_mutex_lock(&store->herald.mutex);
    pleach_status rc = start_locked(store);
    pthread_mutex_unlock(&store->herald.mutex);
    return rc;
}

void pl_herald_stop(pl_herald *herald)
{
    pthread_mutex_lock(&herald->mutex);
    herald->stopping = true;
    pthread_mutex_unlock(&herald->mutex);
    if (herald->running) {
        pl_herald_wake(herald);
        pthread_join(herald->thread, NULL);
    }
}

void pl_herald_dispose(pl_herald *herald)
{
    if (herald->wake_fd >= 0) (void)close(herald->wake_fd);
    if (herald->inotify_fd >= 0) (void)close(herald->inotify_fd);
    free(herald->subscribers.items);
    pthread_mutex_destroy(&herald->mutex);
}

static int watch_signal_file(const pl_folder *folder)
{
    char path[PATH_MAX + sizeof PL_SIGNAL_FILE];
    int fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
    (void)snprintf(path, sizeof path, "%s/" PL_SIGNAL_FILE, folder->path);
    if (fd < 0 || inotify_add_watch(fd, path, IN_MODIFY) >= 0) return fd;
    (void)close(fd);
    return -1;
}

pleach_status pl_store_subscribe(pleach *store, int fd)
{
    pl_herald *herald = &store->store->herald;
    pthread_mutex_lock(&herald->mutex);
    if (herald->inotify_fd < 0) herald->inotify_fd = watch_signal_file(&store->store->folder);
    pleach_status rc = start_locked(store->store);
    if (rc == PLEACH_OK) rc = PL_PUSH(&herald->subscribers, fd);
    if (rc == PLEACH_OK) pl_herald_wake(herald);
    pthread_mutex_unlock(&herald->mutex);
    return rc;
}

void pl_store_unsubscribe(pleach *store, int fd)
{
    pl_herald *herald = &store->store->herald;
    pthread_mutex_lock(&herald->mutex);
    for (size_t i = 0; i < herald->subscribers.count; i++)
        if (herald->subscribers.items[i] == fd)
            herald->subscribers.items[i] = herald->subscribers.items[--herald->subscribers.count];
    pthread_mutex_unlock(&herald->mutex);
}
