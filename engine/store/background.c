#include "engine/store/background.h"

#include "engine/store/notifier.h"
#include "engine/store/store_private.h"
#include "engine/store/txn.h"
#include "storage/base/thread.h"

#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define LOOK_MS 1000     /* Covers a writer that died between its commit and its signal. */
#define BLIND_LOOK_MS 25 /* Without inotify. */

void pl_background_init(pl_background *background)
{
    *background = (pl_background){.wake_fd = -1};
    pthread_mutex_init(&background->mutex, NULL);
}

void pl_background_wake(pl_background *background)
{
    pl_eventfd_raise(background->wake_fd);
}

/* Only what a reader can see counts. The file's header shows a commit sooner, and subscribers that
 * were told then would find nothing, and never look again. */
void pl_background_announce(pl_store *store)
{
    pl_background *background = &store->background;
    pl_kv *kv = store->dir.kv;
    uint64_t txn_id = 0;
    pthread_mutex_lock(&background->mutex);
    bool may_have_news =
        background->subscribers.count && pl_kv_last_txn_id(kv) != background->announced;
    pthread_mutex_unlock(&background->mutex);
    if (!may_have_news) return;
    /* If the store cannot be read, they are told so that they find that out. */
    bool is_read = pl_kv_readable_txn_id(&txn_id, kv, false) == PLEACH_OK;
    pthread_mutex_lock(&background->mutex);
    for (size_t i = 0; i < background->subscribers.count; i++)
        if (!is_read || txn_id != background->announced)
            pl_eventfd_raise(background->subscribers.items[i]);
    background->announced = txn_id;
    pthread_mutex_unlock(&background->mutex);
    pl_movables_advance(store, txn_id);
}

void pl_background_repeat(pl_background *background)
{
    pthread_mutex_lock(&background->mutex);
    background->announced = 0;
    pthread_mutex_unlock(&background->mutex);
}

/* Of two time-outs, where -1 is none. */
static int sooner(int a, int b)
{
    return a < 0 || (b >= 0 && b < a) ? b : a;
}

static void *run(void *argument)
{
    pl_store *store = argument;
    pl_background *background = &store->background;
    pl_collector collector = {0};
    for (;;) {
        int timeout = pl_buffer_tick(store);
        pl_background_announce(store);
        timeout = sooner(timeout, pl_collector_tick(&collector, store));
        pthread_mutex_lock(&background->mutex);
        int look = background->is_notified ? LOOK_MS : BLIND_LOOK_MS;
        if (background->subscribers.count) timeout = sooner(timeout, look);
        bool stopping = background->stopping;
        pthread_mutex_unlock(&background->mutex);
        if (stopping) break;
        if (poll(&(struct pollfd){background->wake_fd, POLLIN, 0}, 1, timeout) > 0)
            pl_eventfd_clear(background->wake_fd);
    }
    pl_collector_dispose(&collector);
    return NULL;
}

static pleach_status start_locked(pl_store *store)
{
    pl_background *background = &store->background;
    if (background->running) return PLEACH_OK;
    if (background->wake_fd < 0) PL_TRY(pl_eventfd_open(&background->wake_fd));
    PL_TRY(pl_thread_start(&background->thread, run, store));
    background->running = true;
    return PLEACH_OK;
}

pleach_status pl_background_start(pl_store *store)
{
    pthread_mutex_lock(&store->background.mutex);
    pleach_status rc = start_locked(store);
    pthread_mutex_unlock(&store->background.mutex);
    return rc;
}

void pl_background_stop(pl_background *background)
{
    pthread_mutex_lock(&background->mutex);
    background->stopping = true;
    pthread_mutex_unlock(&background->mutex);
    if (background->running) {
        pl_background_wake(background);
        pthread_join(background->thread, NULL);
    }
}

void pl_background_dispose(pl_background *background)
{
    if (background->is_notified) pl_notifier_remove(background->wake_fd);
    if (background->wake_fd >= 0) (void)close(background->wake_fd);
    free(background->subscribers.items);
    pthread_mutex_destroy(&background->mutex);
}

pleach_status pl_store_subscribe(pleach *store, int fd)
{
    pl_background *background = &store->store->background;
    char path[PATH_MAX + sizeof PL_SIGNAL_FILE];
    (void)snprintf(path, sizeof path, "%s/" PL_SIGNAL_FILE, store->store->dir.path);
    pthread_mutex_lock(&background->mutex);
    pleach_status rc = start_locked(store->store);
    if (rc == PLEACH_OK) rc = PL_PUSH(&background->subscribers, fd);
    if (rc == PLEACH_OK) {
        if (!background->is_notified)
            background->is_notified = pl_notifier_add(path, background->wake_fd);
        pl_store_retain(store->store);
        pl_background_wake(background);
    }
    pthread_mutex_unlock(&background->mutex);
    return rc;
}

void pl_store_unsubscribe(pleach *store, int fd)
{
    pl_background *background = &store->store->background;
    pthread_mutex_lock(&background->mutex);
    size_t at = 0;
    while (at < background->subscribers.count && background->subscribers.items[at] != fd)
        at++;
    bool found = at < background->subscribers.count;
    if (found)
        background->subscribers.items[at] =
            background->subscribers.items[--background->subscribers.count];
    pthread_mutex_unlock(&background->mutex);
    if (found) pl_store_release(store->store);
}
