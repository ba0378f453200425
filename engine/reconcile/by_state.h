/* Merging two states whose common ancestor neither side can read any more. */
#ifndef PL_RECONCILE_BY_STATE_H
#define PL_RECONCILE_BY_STATE_H

#include "engine/reconcile/conflict.h"

/* Merges the other's immutable rows and cells into the merger's state, which is the base's. An
 * immutable row that only one side has stays, unless the other has its commit, and so has removed
 * it. */
pleach_status pl_merge_by_state(pl_merger *merger, const pl_side *base, const pl_side *other);

/* Adds an empty edit for each object that merges from history, and differs between the two. */
pleach_status pl_conflicts_by_state(pl_pending_edits *out, const pl_merger *merger,
                                    const pl_side *base, const pl_side *other);

/* Gives `merge_history` the rows of `other` that are of no one object, and hold for any state. */
pleach_status pl_merge_history_adopt(pl_draft *merge_history, const pl_tree *other);

/* Replaces the rows of `merge_history` under `prefix` with those of `other`. */
pleach_status pl_merge_history_copy(pl_draft *merge_history, const pl_tree *other, pl_bytes prefix);

#endif
