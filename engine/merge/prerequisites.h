/* A merge history holds the history for merging those commits that descend from all that was pruned
 * from it. That is the store's base, and further prerequisites which the merge history lists: what
 * the sender of a state transfer had collected, and for one object the commit that last resolved
 * it. Where a merge cannot see for itself that history is missing, it asks here. */
#ifndef PL_MERGE_PREREQUISITES_H
#define PL_MERGE_PREREQUISITES_H

#include "engine/merge/state.h"

/* `object_key` is empty for all objects. */
pleach_status pl_prerequisite_add(pl_draft *merge_history, pl_bytes object_key,
                                  const pl_commit *commit);

/* Drops those that are in the base now. */
pleach_status pl_prerequisites_prune(pl_draft *merge_history);

/* Whether `version` has the prerequisites of `object_key`. */
pleach_status pl_prerequisites_met(bool *out, const pl_tree *merge_history, pl_bytes object_key,
                                   const pl_version *version);

/* PLEACH_ECOLLECTED unless the commit of `pending`, at `place`, descends from the base and from the
 * prerequisites of its object. */
pleach_status pl_prerequisites_require(pl_state *state, const pl_pending_edit *pending,
                                       pl_place place);

#endif
