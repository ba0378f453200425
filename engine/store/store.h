/* An open store, as the engine's own files see it. */
#ifndef PL_STORE_H
#define PL_STORE_H

#include "engine/merge/member_rows.h"
#include "engine/store/background.h"
#include "engine/store/batch.h"
#include "engine/store/handle.h"
#include "storage/base/process.h"

struct pl_store {
    pleach handle;
    pl_store_dir dir;
    pl_identity identity;
    const pl_types *types;
    void *types_context;
    pl_ref current_ref; /* Main or a branch. */
    uint32_t salt;
    unsigned flush_ms; /* 0 unless buffered. */
    pl_background background;
    struct pl_watchers *watchers;
    pl_movables movables;
    pl_merge_cache merge_cache;
    atomic_bool has_backlog;    /* The last step of collection left more to do. */
    atomic_bool collection_due; /* It has written since it last looked for history to collect. */

    /* Handles may be closed in any order. The store works while it has users: whoever opened it,
     * subscribers and links. It exists while it has those, or snapshots or transactions. Both
     * counts are of those beyond the first. */
    atomic_uint users, handles;
    unsigned fork_depth;

    /* The last of each that was released, so that a single read or write allocates nothing. */
    pleach *_Atomic spare_handle;
    pl_view *_Atomic spare_view;

    /* Guards the rest. Held during a flush, but not while a transaction is merely open. */
    pthread_mutex_t mutex;
    pthread_cond_t write_ended;
    bool is_writing;
    bool is_closed;        /* By whoever opened it. Nothing is buffered from then on. */
    bool buffer_is_tended; /* The background thread will look at it within `flush_ms`. */
    bool has_buffered;     /* Since it last did. */
    pl_batch batch;
    pleach_commit_id last_commit;
};

typedef struct pl_store_options {
    const pl_types *types;
    bool may_create, must_create;
    bool may_lack_group; /* Otherwise a new store founds one. */
    const char *name, *branch;
    unsigned flush_ms;
} pl_store_options;

pleach_status pl_store_open(pleach **out, const char *directory, const pl_store_options *options);
void pl_store_close(pl_store *store);

/* For a user that may outlast pl_store_close(). */
void pl_store_retain(pl_store *store);
void pl_store_release(pl_store *store);

void pl_store_drop_handle(pl_store *store);

/* Whether this is a forked child of the process that opened it. Releasing such a store's handles
 * would end the parent's readers and write its buffer again, so that does nothing. */
static inline bool pl_store_is_inherited(const pl_store *store)
{
    return store->dir.kv && store->fork_depth != pl_fork_depth();
}

static inline pleach_status pl_refuse_if_inherited(const pl_store *store)
{
    if (!pl_store_is_inherited(store)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL, "the store was opened before fork(): open it again in the child");
}

/* pl_kv_write(), and then tells everyone who listens. `watermark` may be NULL. */
pleach_status pl_store_write(pl_store *store, pl_write_fn work, void *context,
                             const pl_watermark *watermark);

/* This device, as it asks to be admitted. */
pleach_status pl_store_candidate(pl_candidate *out, pl_store *store);

pleach_status pl_store_group(pl_hash *out, bool *found, pl_store *store);

/* Records the group that the store is joining. PLEACH_EREFUSED if it is in another. */
pleach_status pl_store_enter_group(pl_store *store, const uint8_t group[PLEACH_HASH_SIZE]);

/* Runs `work` while no transaction is open, and no commit buffered, on the whole store. */
pleach_status pl_store_write_alone(pl_store *store, pl_write_fn work, void *context);

/* pleach_begin(), also for a device that is no member: the one that founds the group. */
pleach_status pl_txn_begin(pleach **out, pl_store *store);

/* PLEACH_EREFUSED unless the state that `handle` reads has this device as a member. */
pleach_status pl_require_membership(const pleach *handle);

/* A snapshot with the buffered commits; NULL in `*out` if there are none. */
pleach_status pl_buffer_snapshot(pleach **out, pl_store *store);

/* Flushes if the time has come. Gives the milliseconds until it should be called again, or -1. */
int pl_buffer_tick(pl_store *store);

/* The member, with the address remembered for it. */
pleach_status pl_peer_describe(pl_peer *out, pl_kv_txn *tx, const pl_member *member);

/* Flushes, and has later commits made durable at once. What cannot be flushed is given up. */
void pl_buffer_close(pl_store *store);

pleach_status pl_watchers_new(struct pl_watchers **out, pl_store *store);

/* Ends the watches, which then only wait for pleach_watch_stop(). Accepts NULL. */
void pl_watchers_close(struct pl_watchers *watchers);

#endif
