/* Watches. Each keeps the snapshot it last reported, and compares that with the current one. */
#include "engine/changes.h"
#include "engine/store.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#define RETRY_MS 1000

struct pleach_watch {
    pl_store *store;
    pl_buf path, path_text;
    pleach_watch_fn callback;
    void *context;
    pleach *reported;
    int fd; /* -1 unless manual. */

    /* Guarded by the watchers' mutex. */
    pleach_watch *next;
    bool due, running, stopped_by_itself;
    pthread_t runner;
    atomic_bool stopping;
};

typedef struct pl_watchers {
    pthread_mutex_t mutex;
    pthread_cond_t run_ended;
    pleach_watch *threaded;
    pthread_t thread;
    int fd; /* -1 until the thread runs. */
    bool stopping;
} pl_watchers;

static void destroy(pleach_watch *watch)
{
    if (watch->fd >= 0) {
        pl_store_unsubscribe(&watch->store->handle, watch->fd);
        (void)close(watch->fd);
    }
    pl_handle_release(watch->reported);
    pl_buf_dispose(&watch->path);
    pl_buf_dispose(&watch->path_text);
    free(watch);
}

static bool deliver(const pleach_change *change, void *context)
{
    pleach_watch *watch = context;
    watch->callback(change, watch->context);
    return !atomic_load(&watch->stopping);
}

static pleach_status report(pleach_watch *watch)
{
    pleach *current;
    pleach_status rc = pl_durable_snapshot(&current, watch->store);
    if (rc == PLEACH_OK)
        rc = pl_changes_each(watch->reported, current, pl_buf_bytes(&watch->path), deliver, watch);
    if (rc != PLEACH_OK) {
        pl_handle_release(current);
        (void)deliver(&(pleach_change){.status = rc, .path = (char *)watch->path_text.data}, watch);
        return rc;
    }
    pl_handle_release(watch->reported);
    watch->reported = current;
    return PLEACH_OK;
}

/* Called with the mutex held, which it lets go of meanwhile. */
static pleach_status run_watch(pl_watchers *watchers, pleach_watch *watch)
{
    watch->due = false;
    watch->running = true;
    watch->runner = pthread_self();
    pthread_mutex_unlock(&watchers->mutex);
    pleach_status rc = report(watch);
    pthread_mutex_lock(&watchers->mutex);
    watch->running = false;
    if (watch->stopped_by_itself) destroy(watch);
    pthread_cond_broadcast(&watchers->run_ended);
    return rc;
}

static void *run_thread(void *argument)
{
    pl_watchers *watchers = argument;
    bool failed = false;
    pthread_mutex_lock(&watchers->mutex);
    while (!watchers->stopping) {
        struct pollfd ready = {watchers->fd, POLLIN, 0};
        pthread_mutex_unlock(&watchers->mutex);
        (void)poll(&ready, 1, failed ? RETRY_MS : -1);
        pl_event_clear(ready.fd);
        pthread_mutex_lock(&watchers->mutex);
        failed = false;
        for (pleach_watch *watch = watchers->threaded; watch; watch = watch->next)
            watch->due = true;
        /* A callback may start and stop watches, so look from the start each time. */
        for (pleach_watch *watch = watchers->threaded; watch;) {
            bool due = watch->due;
            if (due && run_watch(watchers, watch) != PLEACH_OK) failed = true;
            watch = due ? watchers->threaded : watch->next;
        }
    }
    pthread_mutex_unlock(&watchers->mutex);
    return NULL;
}

static pleach_status subscribe(int *out, pl_store *store)
{
    int fd;
    PL_TRY(pl_event_open(&fd));
    pleach_status rc = pl_store_subscribe(&store->handle, fd);
    if (rc == PLEACH_OK)
        *out = fd;
    else
        (void)close(fd);
    return rc;
}

static pleach_status add_threaded(pl_watchers *watchers, pleach_watch *watch)
{
    pleach_status rc = PLEACH_OK;
    pthread_mutex_lock(&watchers->mutex);
    if (watchers->fd < 0 && (rc = subscribe(&watchers->fd, watch->store)) == PLEACH_OK &&
        (rc = pl_thread_start(&watchers->thread, run_thread, watchers)) != PLEACH_OK) {
        pl_store_unsubscribe(&watch->store->handle, watchers->fd);
        (void)close(watchers->fd);
        watchers->fd = -1;
    }
    if (rc == PLEACH_OK) {
        watch->next = watchers->threaded;
        watchers->threaded = watch;
        pl_event_raise(watchers->fd); /* For a change since the watch's first snapshot. */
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
    pleach_watch *watch = *out = calloc(1, sizeof *watch);
    if (!watch) return PL_NO_MEMORY();
    *watch =
        (pleach_watch){.store = store->store, .callback = callback, .context = context, .fd = -1};
    pleach_status rc = pl_path_encode(&watch->path, path);
    if (rc == PLEACH_OK) rc = pl_path_decode(&watch->path_text, pl_buf_bytes(&watch->path));
    if (rc == PLEACH_OK && chosen.manual) rc = subscribe(&watch->fd, watch->store);
    if (rc == PLEACH_OK) rc = pl_durable_snapshot(&watch->reported, watch->store);
    if (rc == PLEACH_OK && !chosen.manual) rc = add_threaded(watch->store->watchers, watch);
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
    pl_watchers *watchers = watch->store->watchers;
    pleach_status rc;
    pthread_mutex_lock(&watchers->mutex);
    if (watch->running) {
        rc = PL_FAIL(PLEACH_EBUSY, "the watch is being polled already");
    } else {
        pl_event_clear(watch->fd);
        rc = run_watch(watchers, watch);
    }
    pthread_mutex_unlock(&watchers->mutex);
    return rc;
}

void pleach_watch_stop(pleach_watch *watch)
{
    if (!watch) return;
    pl_watchers *watchers = watch->store->watchers;
    pthread_mutex_lock(&watchers->mutex);
    pleach_watch **link = &watchers->threaded;
    while (*link && *link != watch)
        link = &(*link)->next;
    if (*link) *link = watch->next;
    bool stopped_already = atomic_exchange(&watch->stopping, true);
    if (watch->running && pthread_equal(watch->runner, pthread_self())) {
        watch->stopped_by_itself = !stopped_already;
    } else {
        while (watch->running)
            pthread_cond_wait(&watchers->run_ended, &watchers->mutex);
        destroy(watch);
    }
    pthread_mutex_unlock(&watchers->mutex);
}

pleach_status pl_watchers_new(pl_watchers **out)
{
    if (!(*out = calloc(1, sizeof **out))) return PL_NO_MEMORY();
    pthread_mutex_init(&(*out)->mutex, NULL);
    pthread_cond_init(&(*out)->run_ended, NULL);
    (*out)->fd = -1;
    return PLEACH_OK;
}

void pl_watchers_free(pl_watchers *watchers, pl_store *store)
{
    if (!watchers) return;
    if (watchers->fd >= 0) {
        pthread_mutex_lock(&watchers->mutex);
        watchers->stopping = true;
        pthread_mutex_unlock(&watchers->mutex);
        pl_event_raise(watchers->fd);
        pthread_join(watchers->thread, NULL);
        pl_store_unsubscribe(&store->handle, watchers->fd);
        (void)close(watchers->fd);
    }
    for (pleach_watch *watch = watchers->threaded, *next; watch; watch = next) {
        next = watch->next;
        pleach_watch_stop(watch);
    }
    pthread_mutex_destroy(&watchers->mutex);
    pthread_cond_destroy(&watchers->run_ended);
    free(watchers);
}
