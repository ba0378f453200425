/* Merge on receipt: checks incoming runs, files them, and applies their edits to the state. */
#ifndef PL_MERGE_MERGER_H
#define PL_MERGE_MERGER_H

#include "engine/merge/state.h"

/* What a merger borrows from its store. */
typedef struct pl_merge_context {
    const pl_types *types;
    const pl_identity *identity;
    pl_merge_cache *cache;
} pl_merge_context;

/* Lives within one write transaction, which must be abandoned after any failure. */
typedef struct pl_merger {
    pl_merge_context context;
    pl_kv_txn *tx;
    pl_ref current_ref; /* Main or a branch. */
    pl_target target;
    bool advanced, has_changed_members;
    uint64_t rows_before, added_bytes;
    bool is_full; /* The write should take no more runs, for the memory that LMDB holds for it. */
    pl_state state;
    const pl_commit *applying;
    pl_delta delta;
} pl_merger;

/* Dispose of `merger` also after a failure. */
pleach_status pl_merger_begin(pl_merger *merger, pl_merge_context context, pl_kv_txn *tx,
                              const pl_ref *current_ref);
pleach_status pl_merger_finish(pl_merger *merger);
void pl_merger_dispose(pl_merger *merger);

/* Goes on from the trees of `target`, which the caller keeps alive. */
void pl_merger_restart(pl_merger *merger, const pl_target *target);

pleach_status pl_merger_save(pl_merger *merger);
pleach_status pl_merger_save_if_large(pl_merger *merger);

/* What is left to do for a run, which may have been made on the current state. */
typedef enum pl_treatment {
    PL_APPLY,
    PL_OPERATIONS_ONLY, /* The rows have its edits, but the merge history lacks its operations. */
    PL_FILE_ONLY
} pl_treatment;

/* Takes a trusted run. */
pleach_status pl_merger_add(pl_merger *merger, const pl_run *run, pl_bytes record,
                            pl_treatment treatment);

/* Takes a run from outside into main. Commits that are there already are skipped. PLEACH_EPROTOCOL
 * if it is not valid, or a parent is missing; PLEACH_ECOLLECTED or PLEACH_EDIVERGED if it cannot be
 * merged exactly, so that only a state transfer can bring it. */
pleach_status pl_merger_receive(pl_merger *merger, pl_bytes record);

/* Checks a run's signature, writer and timestamps against the DAG. Its `last` must be set. */
pleach_status pl_run_verify(const pl_run *run, const pl_tree *state, bool parents_shared);

#endif
