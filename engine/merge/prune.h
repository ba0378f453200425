/* Dropping from the merge history what only collected commits could need. */
#ifndef PL_MERGE_PRUNE_H
#define PL_MERGE_PRUNE_H

#include "engine/merge/state.h"

/* `objects` is a set of objects. `may_wait` is as in pl_pruning. */
pleach_status pl_merge_history_prune(pl_state *state, const pl_tree *objects, bool may_wait);

/* For a merge history from elsewhere, whose objects no collection here is going to come across. */
pleach_status pl_merge_history_prune_all(pl_state *state);

/* Leaves what would be left if every commit were collected. */
pleach_status pl_merge_history_prune_to_state(pl_state *state);

#endif
