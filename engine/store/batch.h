/* Local commits on their way to the disk: one for a durable store, many for a buffered one. A batch
 * holds the store's write lock, across processes, so all of them extend one chain. It does not hold
 * up merges: if any arrive, its commits are merged with them when flushed. */
#ifndef PL_STORE_BATCH_H
#define PL_STORE_BATCH_H

#include "engine/dag/meta.h"
#include "engine/merge/stored_clock.h"
#include "engine/store/deferred.h"
#include "engine/store/handle.h"

typedef struct pl_batch {
    pl_view *view;               /* NULL if there is no batch. */
    pl_tree tree, merge_history; /* The drafts as of the latest commit. */
    PL_ARRAY(pl_run) runs;
    pleach_commit_id tip; /* Sequence 0 if the next commit starts a new writer. */
    uint64_t time;
    pl_stored_clock stored_clock;
    unsigned protocol;
    bool has_committed, has_operations;
    bool is_copy;     /* The store turns out to be a copy, or a backup put back. */
    bool must_replay; /* The draft does not tell all that the next flush must change. */
    pl_deferred *deferred;
    uint64_t flush_due; /* On the monotonic clock. */
} pl_batch;

/* Waits for the write lock. */
pleach_status pl_batch_open(pl_batch *batch, pl_store *store);
void pl_batch_close(pl_batch *batch, pl_store *store);

/* Whether the durable store has moved on from the batch's view. */
bool pl_batch_is_stale(const pl_batch *batch);

/* Settles all of the next commit but its delta and hash. */
pl_commit pl_batch_next_commit(pl_batch *batch, const pl_store *store);

/* Adds the transaction's commit, and flushes if asked. After a failure the batch is as before. */
pleach_status pl_batch_commit(pl_batch *batch, pl_store *store, pl_txn *txn, bool flush);

/* Adds a commit to the latest run, and leaves the drafts to the caller. */
bool pl_batch_has_room(const pl_batch *batch);
pleach_status pl_batch_append(pl_batch *batch, pl_commit *commit);

/* Has readers see the drafts as they are. References to the view beyond `writers` are theirs. */
void pl_batch_freeze(pl_batch *batch, unsigned writers);

/* Takes back what a transaction has done to the drafts. */
void pl_batch_roll_back(pl_batch *batch);

pleach_status pl_batch_flush(pl_batch *batch, pl_store *store);

#endif
