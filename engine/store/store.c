#include "engine/store/store.h"

#include "engine/merge/stored_clock.h"
#include "engine/store/retention.h"
#include "engine/store/store_private.h"
#include "engine/store/txn.h"
#include "engine/store/watch.h"

#include <sodium.h>
#include <stdlib.h>

/* A program that only ever runs briefly must still keep up with what it writes. */
#define STEPS_AT_CLOSING 64

typedef struct write_job {
    pl_write_fn work;
    void *context;
} write_job;

static pleach_status write_today(pl_kv_txn *tx, void *context)
{
    const write_job *job = context;
    PL_TRY(pl_retention_tick(tx));
    PL_TRY(job->work(tx, job->context));
    return pl_stored_clock_update(tx, 0);
}

pleach_status pl_store_write(pl_store *store, pl_write_fn work, void *context,
                             const pl_watermark *watermark)
{
    return pl_store_write_past(store, (pl_own_reader){0}, work, context, watermark);
}

pleach_status pl_store_write_past(pl_store *store, pl_own_reader reader, pl_write_fn work,
                                  void *context, const pl_watermark *watermark)
{
    PL_TRY(pl_write_making_room(store->dir.kv, reader, write_today, &(write_job){work, context}));
    store->collection_due = true;
    pl_store_dir_signal(&store->dir, watermark);
    pl_background_announce(store);
    return PLEACH_OK;
}

pleach_status pl_store_enter_branch(pl_store *store, const pl_ref *branch)
{
    pl_view *view;
    store->current_ref = *branch;
    PL_TRY(pl_view_open(&view, store));
    pl_view_release(view);
    return PLEACH_OK;
}

pleach_status pl_store_new(pl_store **out, const char *directory, const pl_store_options *options,
                           pl_collect_step_fn collect_step)
{
    *out = NULL;
    if (sodium_init() < 0) return PL_FAIL(PLEACH_EIO, "libsodium cannot start");
    pl_store *store = calloc(1, sizeof *store);
    if (!store) return PL_NO_MEMORY();
    store->handle.kind = PL_STORE;
    store->handle.store = store;
    store->types = options->types;
    store->collect_step = collect_step;
    store->flush_ms = options->flush_ms;
    store->salt = randombytes_random();
    store->fork_depth = pl_fork_depth();
    pthread_mutex_init(&store->mutex, NULL);
    pthread_mutex_init(&store->movables.mutex, NULL);
    pthread_cond_init(&store->write_ended, NULL);
    pl_background_init(&store->background);

    pleach_status rc = pl_store_dir_open(&store->dir, directory, options->may_create);
    if (rc == PLEACH_OK) rc = pl_identity_from_seed(&store->identity, store->dir.seed);
    if (rc == PLEACH_OK) rc = pl_watchers_new(&store->watchers, store);
    if (rc == PLEACH_OK) rc = store->types->new_context(&store->types_context);
    if (rc == PLEACH_OK)
        *out = store;
    else
        pl_store_close(store);
    return rc;
}

void pl_store_close(pl_store *store)
{
    if (pl_store_is_inherited(store)) return;
    pl_watchers_close(store->watchers);
    store->watchers = NULL;
    pl_buffer_close(store);
    pl_store_release(store);
}

void pl_store_retain(pl_store *store)
{
    atomic_fetch_add(&store->users, 1);
}

void pl_store_release(pl_store *store)
{
    if (pl_store_is_inherited(store) || atomic_fetch_sub(&store->users, 1) != 0) return;
    pl_background_stop(&store->background);
    if (store->collection_due) pl_collect_some(store, STEPS_AT_CLOSING);
    pl_store_drop_handle(store);
}

void pl_store_drop_handle(pl_store *store)
{
    if (atomic_fetch_sub(&store->handles, 1) != 0) return;
    if (store->types_context) store->types->free_context(store->types_context);
    pl_merge_cache_clear(&store->merge_cache);
    pl_background_dispose(&store->background);
    pl_spares_free(store);
    pl_store_dir_close(&store->dir);
    pthread_mutex_destroy(&store->mutex);
    pthread_mutex_destroy(&store->movables.mutex);
    pthread_cond_destroy(&store->write_ended);
    sodium_memzero(&store->identity, sizeof store->identity);
    free(store);
}

bool pl_store_is_inherited(const pl_store *store)
{
    return store->dir.kv && store->fork_depth != pl_fork_depth();
}

pleach_status pl_refuse_if_inherited(const pl_store *store)
{
    if (!pl_store_is_inherited(store)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL, "the store was opened before fork(): open it again in the child");
}

pleach *pl_store_handle(pl_store *store)
{
    return &store->handle;
}

const pl_identity *pl_store_identity(const pl_store *store)
{
    return &store->identity;
}

pl_store_dir *pl_store_files(pl_store *store)
{
    return &store->dir;
}

pl_kv *pl_store_kv(const pl_store *store)
{
    return store->dir.kv;
}

const pl_types *pl_store_types(const pl_store *store)
{
    return store->types;
}

const pl_ref *pl_store_ref(const pl_store *store)
{
    return &store->current_ref;
}

pl_merge_context pl_store_merge_context(pl_store *store)
{
    return (pl_merge_context){store->types, &store->identity, &store->merge_cache};
}
