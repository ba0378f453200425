#include "engine/gc/collect.h"
#include "engine/store/notifier.h"
#include "engine/store/store.h"

#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define LOOK_MS 1000     /* Covers a writer that died between its commit and its signal. */
#define BLIND_LOOK_MS 25 /* Without inotify. */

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
    pl_reserve_standard_descriptors();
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
    *herald = (pl_herald){.wake_fd = -1};
    pthread_mutex_init(&herald->mutex, NULL);
}

void pl_herald_wake(pl_herald *herald)
{
    pl_event_raise(herald->wake_fd);
}

/* Only what a reader can see counts. The file's header shows a commit sooner, and subscribers that
 * were told then would find nothing, and never look again. */
void pl_herald_announce(pl_store *store)
{
    pl_herald *herald = &store->herald;
    pl_kv *kv = store->dir.kv;
    uint64_t txn_id = 0;
    pthread_mutex_lock(&herald->mutex);
    bool may_have_news = herald->subscribers.count && pl_kv_last_txn_id(kv) != herald->announced;
    pthread_mutex_unlock(&herald->mutex);
    if (!may_have_news) return;
    /* If the store cannot be read, they are told so that they find that out. */
    bool is_read = pl_kv_readable_txn_id(&txn_id, kv, false) == PLEACH_OK;
    pthread_mutex_lock(&herald->mutex);
    for (size_t i = 0; i < herald->subscribers.count; i++)
        if (!is_read || txn_id != herald->announced) pl_event_raise(herald->subscribers.items[i]);
    herald->announced = txn_id;
    pthread_mutex_unlock(&herald->mutex);
    pl_movables_advance(store, txn_id);
}

void pl_herald_repeat(pl_herald *herald)
{
    pthread_mutex_lock(&herald->mutex);
    herald->announced = 0;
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
        int timeout = pl_buffer_tick(store);
        pl_herald_announce(store);
        timeout = sooner(timeout, pl_collector_tick(&collector, store));
        pthread_mutex_lock(&herald->mutex);
        int look = herald->is_notified ? LOOK_MS : BLIND_LOOK_MS;
        if (herald->subscribers.count) timeout = sooner(timeout, look);
        bool stopping = herald->stopping;
        pthread_mutex_unlock(&herald->mutex);
        if (stopping) break;
        if (poll(&(struct pollfd){herald->wake_fd, POLLIN, 0}, 1, timeout) > 0)
            pl_event_clear(herald->wake_fd);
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
    if (herald->is_notified) pl_notifier_remove(herald->wake_fd);
    if (herald->wake_fd >= 0) (void)close(herald->wake_fd);
    free(herald->subscribers.items);
    pthread_mutex_destroy(&herald->mutex);
}

pleach_status pl_store_subscribe(pleach *store, int fd)
{
    pl_herald *herald = &store->store->herald;
    char path[PATH_MAX + sizeof PL_SIGNAL_FILE];
    (void)snprintf(path, sizeof path, "%s/" PL_SIGNAL_FILE, store->store->dir.path);
    pthread_mutex_lock(&herald->mutex);
    pleach_status rc = start_locked(store->store);
    if (rc == PLEACH_OK) rc = PL_PUSH(&herald->subscribers, fd);
    if (rc == PLEACH_OK) {
        if (!herald->is_notified) herald->is_notified = pl_notifier_add(path, herald->wake_fd);
        pl_store_retain(store->store);
        pl_herald_wake(herald);
    }
    pthread_mutex_unlock(&herald->mutex);
    return rc;
}

void pl_store_unsubscribe(pleach *store, int fd)
{
    pl_herald *herald = &store->store->herald;
    pthread_mutex_lock(&herald->mutex);
    size_t at = 0;
    while (at < herald->subscribers.count && herald->subscribers.items[at] != fd)
        at++;
    bool found = at < herald->subscribers.count;
    if (found)
        herald->subscribers.items[at] = herald->subscribers.items[--herald->subscribers.count];
    pthread_mutex_unlock(&herald->mutex);
    if (found) pl_store_release(store->store);
}
