/* A store's fields, which only this folder sees. */
#ifndef PL_STORE_STORE_PRIVATE_H
#define PL_STORE_STORE_PRIVATE_H

#include "engine/store/background.h"
#include "engine/store/batch.h"
#include "engine/store/store.h"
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
    pl_collect_step_fn collect_step;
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

#endif
