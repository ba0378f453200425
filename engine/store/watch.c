#include "engine/store/watch.h"

#include "engine/store/changes.h"
#include "engine/store/store_private.h"
#include "storage/base/thread.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

/* A store's watches, and their thread. It lasts as long as the store or any of those. */
typedef struct pl_watchers {
    pthread_mutex_t mutex;
    pthread_cond_t run_ended;
    unsigned references;
    pl_store *store; /* Once it is closed, only for those that are still subscribed to it. */
    atomic_bool is_closed;
    pleach_watch *first;
    pthread_t thread;
    int fd; /* -1 until the thread runs. */
} pl_watchers;

struct pleach_watch {
    pl_watchers *watchers;
    unsigned fork_depth;
    pl_buf path, path_text;
    pleach_watch_fn callback;
    void *context;
    pleach *reported; /* Idle between reports. */
    int fd;           /* -1 unless manual. */
    bool is_subscribed;
    pleach_status wake_failure;

    /* Guarded by the watchers' mutex. */
    pleach_watch *next;
    bool due, running, stopped_by_itself;
    pthread_t runner;
    atomic_bool stopping;
};

static void unlock_and_release(pl_watchers *watchers)
{
    bool is_last = --watchers->references == 0;
    pthread_mutex_unlock(&watchers->mutex);
    if (!is_last) return;
    pthread_mutex_destroy(&watchers->mutex);
    pthread_cond_destroy(&watchers->run_ended);
    free(watchers);
}

/* Lets go of the store. */
static void detach(pleach_watch *watch)
{
    pl_handle_set_idle(watch->reported, false);
    pl_handle_release(watch->reported);
    if (watch->is_subscribed) pl_store_unsubscribe(&watch->watchers->store->handle, watch->fd);
    watch->reported = NULL;
    watch->is_subscribed = false;
}

static void destroy(pleach_watch *watch)
{
    detach(watch);
    if (watch->fd >= 0) (void)close(watch->fd);
    pl_buf_dispose(&watch->path);
    pl_buf_dispose(&watch->path_text);
    free(watch);
}

static bool is_ending(const pleach_watch *watch)
{
    return watch->stopping || watch->watchers->is_closed;
}

static bool deliver(const pleach_change *change, void *context)
{
    pleach_watch *watch = context;
    pl_handles_set_idle(change->before, change->after, true);
    watch->callback(change, watch->context);
    pl_handles_set_idle(change->before, change->after, false);
    watch->wake_failure = pl_handles_wake(change->before, change->after);
    return watch->wake_failure == PLEACH_OK && !is_ending(watch);
}

static pleach_status compare(pleach_watch *watch, pleach *current)
{
    PL_TRY(pl_handle_wake(watch->reported));
    watch->wake_failure = PLEACH_OK;
    PL_TRY(pl_changes_each(watch->reported, current, pl_buf_bytes(&watch->path), deliver, watch));
    return watch->wake_failure;
}

static pleach_status report(pleach_watch *watch)
{
    pl_store *store = watch->watchers->store;
    pleach *current;
    pl_handle_set_idle(watch->reported, false);
    pleach_status rc = pl_movable_snapshot(&current, store);
    if (rc == PLEACH_OK) rc = compare(watch, current);
    pl_handle_release(rc == PLEACH_OK ? watch->reported : current);
    if (rc == PLEACH_OK) watch->reported = current;
    pl_handle_set_idle(watch->reported, true);
    if (rc == PLEACH_OK || is_ending(watch)) return rc;
    pl_background_repeat(&store->background);
    (void)deliver(&(pleach_change){.status = rc, .path = (char *)watch->path_text.data}, watch);
    return rc;
}

/* Called with the mutex held, which it lets go of meanwhile, and with a reference to `watchers`. */
static pleach_status run_watch(pl_watchers *watchers, pleach_watch *watch)
{
    watch->due = false;
    watch->running = true;
    watch->runner = pthread_self();
    pthread_mutex_unlock(&watchers->mutex);
    pleach_status rc = report(watch);
    pthread_mutex_lock(&watchers->mutex);
    watch->running = false;
    if (watchers->is_closed) detach(watch);
    if (watch->stopped_by_itself) {
        destroy(watch);
        watchers->references--;
    }
    pthread_cond_broadcast(&watchers->run_ended);
    return rc;
}

static bool runs_on_this_thread(const pleach_watch *watch)
{
    return watch->running && pthread_equal(watch->runner, pthread_self());
}

static void *run_thread(void *argument)
{
    pl_watchers *watchers = argument;
    pthread_mutex_lock(&watchers->mutex);
    while (!watchers->is_closed) {
        struct pollfd ready = {watchers->fd, POLLIN, 0};
        pthread_mutex_unlock(&watchers->mutex);
        (void)poll(&ready, 1, -1);
        pl_eventfd_clear(ready.fd);
        pthread_mutex_lock(&watchers->mutex);
        for (pleach_watch *watch = watchers->first; watch; watch = watch->next)
            watch->due = watch->fd < 0;
        /* A callback may start and stop watches, so look from the start each time. */
        for (pleach_watch *watch = watchers->first; watch && !watchers->is_closed;) {
            bool due = watch->due;
            if (due) (void)run_watch(watchers, watch);
            watch = due ? watchers->first : watch->next;
        }
    }
    pl_store_unsubscribe(&watchers->store->handle, watchers->fd);
    (void)close(watchers->fd);
    unlock_and_release(watchers);
    return NULL;
}

static pleach_status subscribe(int *out, pl_store *store)
{
    int fd;
    PL_TRY(pl_eventfd_open(&fd));
    pleach_status rc = pl_store_subscribe(&store->handle, fd);
    if (rc == PLEACH_OK)
        *out = fd;
    else
        (void)close(fd);
    return rc;
}

static pleach_status start_thread(pl_watchers *watchers)
{
    PL_TRY(subscribe(&watchers->fd, watchers->store));
    pleach_status rc = pl_thread_start(&watchers->thread, run_thread, watchers);
    if (rc == PLEACH_OK) {
        watchers->references++;
    } else {
        pl_store_unsubscribe(&watchers->store->handle, watchers->fd);
        (void)close(watchers->fd);
        watchers->fd = -1;
    }
    return rc;
}

static pleach_status enlist(pl_watchers *watchers, pleach_watch *watch)
{
    pleach_status rc = PLEACH_OK;
    bool is_threaded = watch->fd < 0;
    pthread_mutex_lock(&watchers->mutex);
    if (is_threaded && watchers->fd < 0) rc = start_thread(watchers);
    if (rc == PLEACH_OK) {
        watch->next = watchers->first;
        watchers->first = watch;
        watchers->references++;
        if (is_threaded)
            pl_eventfd_raise(watchers->fd); /* For a change since its first snapshot. */
    }
    pthread_mutex_unlock(&watchers->mutex);
    return rc;
}

pleach_status pleach_watch_start(pleach_watch **out, pleach *store, const char *path,
                                 pleach_watch_fn callback, void *context,
                                 const pleach_watch_options *options)
{
    pleach_watch_options chosen = PLEACH_WATCH_OPTIONS_INIT;
    *out = NULL;
    PL_TRY(pl_options_read(&chosen, sizeof chosen, options));
    PL_TRY(pleach_flush(store));
    if (!callback) return PL_FAIL(PLEACH_EINVAL, "a watch needs a callback");
    if (!store->store->watchers) return PL_FAIL(PLEACH_EINVAL, "the store has been closed");
    pleach_watch *watch = *out = calloc(1, sizeof *watch);
    if (!watch) return PL_NO_MEMORY();
    *watch = (pleach_watch){.watchers = store->store->watchers,
                            .fork_depth = pl_fork_depth(),
                            .callback = callback,
                            .context = context,
                            .fd = -1};
    pleach_status rc = pl_path_encode(&watch->path, path);
    if (rc == PLEACH_OK) rc = pl_path_decode(&watch->path_text, pl_buf_bytes(&watch->path));
    if (rc == PLEACH_OK && chosen.manual) rc = subscribe(&watch->fd, store->store);
    watch->is_subscribed = watch->fd >= 0;
    if (rc == PLEACH_OK) rc = pl_movable_snapshot(&watch->reported, store->store);
    pl_handle_set_idle(watch->reported, true);
    if (rc == PLEACH_OK) rc = enlist(watch->watchers, watch);
    if (rc != PLEACH_OK) {
        destroy(watch);
        *out = NULL;
    }
    return rc;
}

int pleach_watch_fd(const pleach_watch *watch)
{
    return watch ? watch->fd : -1;
}

pleach_status pleach_watch_poll(pleach_watch *watch)
{
    if (!watch || watch->fd < 0) return PL_FAIL(PLEACH_EINVAL, "only a manual watch is polled");
    if (watch->fork_depth != pl_fork_depth())
        return PL_FAIL(PLEACH_EINVAL, "the watch was started before fork()");
    pl_watchers *watchers = watch->watchers;
    pleach_status rc;
    pthread_mutex_lock(&watchers->mutex);
    watchers->references++;
    if (watch->running) {
        rc = PL_FAIL(PLEACH_EBUSY, "the watch is being polled already");
    } else {
        pl_eventfd_clear(watch->fd);
        rc = watchers->is_closed ? PL_FAIL(PLEACH_EINVAL, "the watch's store has been closed")
                                 : run_watch(watchers, watch);
    }
    unlock_and_release(watchers);
    return rc;
}

void pleach_watch_stop(pleach_watch *watch)
{
    if (!watch || watch->fork_depth != pl_fork_depth()) return;
    pl_watchers *watchers = watch->watchers;
    pthread_mutex_lock(&watchers->mutex);
    pleach_watch **link = &watchers->first;
    while (*link && *link != watch)
        link = &(*link)->next;
    if (*link) *link = watch->next;
    bool stopped_already = atomic_exchange(&watch->stopping, true);
    if (runs_on_this_thread(watch)) {
        watch->stopped_by_itself |= !stopped_already;
        pthread_mutex_unlock(&watchers->mutex);
        return;
    }
    while (watch->running)
        pthread_cond_wait(&watchers->run_ended, &watchers->mutex);
    destroy(watch);
    unlock_and_release(watchers);
}

pleach_status pl_watchers_new(pl_watchers **out, pl_store *store)
{
    if (!(*out = calloc(1, sizeof **out))) return PL_NO_MEMORY();
    pthread_mutex_init(&(*out)->mutex, NULL);
    pthread_cond_init(&(*out)->run_ended, NULL);
    (*out)->references = 1;
    (*out)->store = store;
    (*out)->fd = -1;
    return PLEACH_OK;
}

void pl_watchers_close(pl_watchers *watchers)
{
    if (!watchers) return;
    pthread_mutex_lock(&watchers->mutex);
    watchers->is_closed = true;
    if (watchers->fd >= 0) pl_eventfd_raise(watchers->fd);
    /* One that is running detaches itself afterwards. The list may change during a wait. */
    for (pleach_watch *watch = watchers->first; watch;) {
        bool waits = watch->running && !runs_on_this_thread(watch);
        if (waits) pthread_cond_wait(&watchers->run_ended, &watchers->mutex);
        if (!waits && !watch->running) detach(watch);
        watch = waits ? watchers->first : watch->next;
    }
    bool has_thread = watchers->fd >= 0;
    pthread_t thread = watchers->thread;
    unlock_and_release(watchers);
    if (has_thread && pthread_equal(thread, pthread_self()))
        pthread_detach(thread);
    else if (has_thread)
        pthread_join(thread, NULL);
}
