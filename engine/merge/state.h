/* The two trees of a version while they are being edited, and the three-way merge of rows. */
#ifndef PL_MERGE_STATE_H
#define PL_MERGE_STATE_H

#include "engine/commit/delta.h"
#include "engine/commit/extension.h"
#include "engine/commit/type.h"
#include "engine/dag/ref.h"

/* What merges remember from one write to the next. A store's is guarded by LMDB's write lock.
 * Starts as {0}. */
typedef struct pl_merge_cache {
    uint64_t epoch; /* Of main: a state transfer replaces the history that this is about. */

    /* Commits that are known to descend from the base, as it was with this many. */
    pl_stamps descendants;
    uint64_t base_commits;

    pl_extension *extensions;
} pl_merge_cache;

void pl_merge_cache_clear(pl_merge_cache *cache);

/* It points into itself, so it stays where it is made. */
struct pl_state {
    const pl_types *types;
    pl_draft rows, merge_history;
    pl_cursor cursor;
    pl_buf scratch;
    pl_extension *extensions;
    pl_merge_cache *cache, own_cache; /* The first points to the second, or to the store's. */

    const pl_commit_ids *start; /* If set, the heads of a version whose trees it began with. */

    uint64_t removed_bytes; /* By name. */

    /* About the commit in hand. */
    pl_draft not_kept; /* The rows that it deletes by name and that were gone, with their keys. */
    pl_pending_edits pending;   /* Its edits that merge from history. */
    PL_ARRAY(pl_label) derived; /* The rows that its markers have yet to name. */
    bool sees_all;              /* It descends from every commit in the state. */
    bool is_resolving;          /* It is a resolution that is being made here. */
    bool records_only;          /* The rows have its operations already. */

    /* If set, gets the edits that lack their history, which is then no error. */
    pl_pending_edits *unmergeable;
};

void pl_state_init(pl_state *state, const pl_types *types, pl_kv_txn *tx, const pl_target *target);
void pl_state_dispose(pl_state *state);

/* Whether it is still as pl_state_init() made it from `target`. */
bool pl_state_is_at(const pl_state *state, const pl_target *target);

static inline bool pl_state_keeps_old_values(const pl_state *state)
{
    return state->rows.tree.tx->is_write && !state->rows.tree.tx->is_lean;
}

/* Whether it should be saved, to keep the memory for that and for itself bounded. */
bool pl_state_is_large(const pl_state *state);

/* Has the types write to the drafts what they still hold in memory. */
pleach_status pl_state_flush(pl_state *state);

/* Stores both trees, moves the references that `target` holds over to them, and starts afresh. */
pleach_status pl_state_save(pl_target *target, pl_state *state);

/* PLEACH_EPROTOCOL unless an operation of one of the types could have made the edit. */
pleach_status pl_edit_check(const pl_types *types, const pl_edit *edit);

/* Replaces the contents of `out` with what the merge history holds for a row that has been
 * replaced. */
pleach_status pl_replaced_encode(pl_buf *out, const pl_commit *replacer, pl_bytes value);

/* Merges in one edit of `commit`, whose parents have all been applied. */
pleach_status pl_state_apply(pl_state *state, const pl_commit *commit, const pl_edit *edit,
                             pl_bytes row);

/* Call after the last. Fails as the `merge` of pl_operations does, also for other types with a
 * history. */
pleach_status pl_state_end_commit(pl_state *state, pl_place place);

#endif
