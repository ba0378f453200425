/* Which actions a revert undoes. The revert of an action is an action that is derived from it, so
 * all who revert it make copies of one. The revert of that reinstates it, and so on: the markers of
 * this series tell whether the first is in effect, and the last of the series is the one to undo.
 */
#ifndef PL_REVERT_PLAN_H
#define PL_REVERT_PLAN_H

#include "engine/history/commit_lookup.h"
#include "engine/merge/markers.h"

typedef struct pl_planned_commit {
    pl_commit commit;
    pl_place place;
} pl_planned_commit;

/* How one action is to be undone. */
typedef struct pl_undoing {
    uint64_t action; /* That of the revert; 0 if it stays. */
    pl_stamp last_copy;
} pl_undoing;

/* Starts as {0}, with `txn` set. */
typedef struct pl_plan {
    pleach *txn;
    pl_arena arena;
    PL_ARRAY(pl_planned_commit) commits; /* In the order of their stamps, once it is made. */
    PL_ARRAY(uint64_t) chosen;           /* Their actions, and the same as a set. */
    pl_draft is_chosen;
    pl_draft undoings; /* By the action that each undoes. */
    pl_new_markers markers;
} pl_plan;

void pl_plan_dispose(pl_plan *plan);

/* At protocol 1 a revert is an ordinary write, which undoes all edits of the commits. */
static inline bool pl_plan_counts_once(const pl_plan *plan)
{
    return plan->txn->txn.protocol >= 2;
}

/* A pl_commit_fn for a plan, and the commits that the user has chosen. */
pleach_status pl_plan_add(const pl_commit *commit, pl_place place, void *context);

/* Finds the actions to undo, and adds their other copies. With `spares_shared`, those that have
 * other copies stay. */
pleach_status pl_plan_make(pl_plan *plan, bool spares_shared);

pleach_status pl_plan_find(pl_undoing *out, const pl_plan *plan, uint64_t action);

/* The same, and adds the action unless it is reverted already. */
pleach_status pl_plan_adopt(pl_undoing *out, pl_plan *plan, uint64_t action);

/* Gives the transaction's next edits a label. With a time, it is that of one derived row. */
pleach_status pl_plan_label(pl_plan *plan, pl_label label);

/* Ends the edits of a revert that has changed something. */
pleach_status pl_plan_write_markers(pl_plan *plan);

#endif
