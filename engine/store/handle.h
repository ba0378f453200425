/* What a `pleach` handle is: a store, a snapshot or a transaction. */
#ifndef PL_STORE_HANDLE_H
#define PL_STORE_HANDLE_H

#include "engine/merge/state.h"
#include "engine/store/movable.h"

typedef struct pl_store pl_store;

/* A handle is used again, and keeps its buffers unless they have grown to this. */
#define PL_SPARE_BUFFER_LIMIT ((size_t)256 << 10)

/* The durable store at one moment, as of the handle's ref, with drafts on top to write in. */
typedef struct pl_view {
    atomic_uint references;
    pl_store *store;
    uint64_t txn_id;
    pl_kv_txn tx;
    pl_target target;
    pl_state state;
} pl_view;

pleach_status pl_view_open(pl_view **out, pl_store *store);
pl_view *pl_view_retain(pl_view *view);
void pl_view_release(pl_view *view);

typedef enum pl_handle_kind {
    PL_STORE = 1,
    PL_SNAPSHOT,
    PL_TRANSACTION,
    PL_ENDED /* A transaction that an iterator still refers to. */
} pl_handle_kind;

/* What a transaction with a key has done so far. */
typedef struct pl_once {
    uint64_t key;    /* The action of the key alone; 0 in any other transaction. */
    uint64_t digest; /* Of that, and of all that it has added. */
    uint64_t rows, elements, removals;
} pl_once;

typedef struct pl_txn {
    pl_commit commit;  /* Its writer, sequence number, time and salt are settled at the start. */
    unsigned protocol; /* The group's, in the version that it starts from. */
    pl_buf edits;
    pl_delta delta;
    pl_label label; /* For its next edits. See labels.h. */
    pl_once once;
    pl_failure *failure;
    bool has_failed;
    bool fills_merge_history, has_operations;

    pl_extension *extensions;

    /* Runs in the LMDB transaction that stores the commit, which is then never buffered. */
    pl_write_fn also;
    void *also_context;

    pthread_t thread;
    pleach *next_open;
} pl_txn;

struct pleach {
    pl_handle_kind kind;
    pl_store *store;

    /* The rest is for snapshots and transactions. */
    atomic_uint references;
    pl_view *view;
    const pl_tree *tree, *merge_history;
    pl_tree fixed[2];
    pl_cursor cursor;
    pl_buf key, value; /* Scratch space for one operation. */
    pl_buf known_map;  /* The path of a map that this transaction has made sure of. */
    pl_txn txn;
    pl_movable movable;
};

/* It keeps the store in memory, and open, until it is released. */
pleach_status pl_handle_new(pleach **out, pl_handle_kind kind, pl_store *store, pl_view *view);

/* Gives a new snapshot its trees. */
void pl_handle_fix(pleach *snapshot, const pl_tree *tree, const pl_tree *merge_history);
void pl_handle_release(pleach *handle);
void pl_spares_free(pl_store *store);

/* A snapshot of what is durable, without buffered commits. */
pleach_status pl_durable_snapshot(pleach **out, pl_store *store);

/* A handle to read `db` through: itself, or a snapshot of it. End with pl_handle_release(). */
pleach_status pl_read_begin(pleach **out, pleach *db);

const pl_types *pl_handle_types(const pleach *handle);
void *pl_handle_types_context(const pleach *handle);

/* The name of the member behind a writer. */
pleach_status pl_author_name(char out[PLEACH_MAX_NAME_SIZE + 1], pleach *handle, uint64_t writer);

/* PLEACH_EINVAL unless `handle` is a store. */
pleach_status pl_require_store(const pleach *handle);

/* The same, unless it is open on main. */
pleach_status pl_require_main(const pleach *handle);

#endif
