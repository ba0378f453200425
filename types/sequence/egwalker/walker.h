/* Merges positional edits by replaying a sequence's history, after Eg-walker (Gentle and Kleppmann,
 * EuroSys 2025). Each event is read in the version that it saw, which the walker prepares by
 * undoing and redoing others, and yields its effect on the merge of all. Concurrent insertions are
 * ordered as in FugueMax (Weidner and Kleppmann, 2023), which keeps runs apart.
 *
 * After any failure, a walker can only be disposed of. */
#ifndef PL_EGWALKER_WALKER_H
#define PL_EGWALKER_WALKER_H

#include "types/sequence/egwalker/copies.h"
#include "types/sequence/egwalker/critical_version.h"
#include "types/sequence/egwalker/items.h"

typedef PL_ARRAY(pl_event *) pl_events;

/* Starts as {0}, with the graph's merge history and object key set. */
typedef struct pl_walker {
    pl_graph graph;
    pl_items items;
    pl_copies copies;
    pl_stamps base, heads, prepared;
    uint64_t replayed;
    pl_events queue;
} pl_walker;

void pl_walker_dispose(pl_walker *walker);

/* Starts at the base of `starts`, and replays up to the first of them. The caller may have set the
 * window's `must_replay`. */
pleach_status pl_walker_start(pl_walker *walker, pl_critical_search *search,
                              const pl_stamps *starts, size_t count);

/* Replays what it lacks of `version`. PLEACH_ECOLLECTED if that does not descend from its base. */
pleach_status pl_walker_catch_up(pl_walker *walker, const pl_stamps *version);

/* Op number `op` removes `length` elements at `at` of the merged sequence, or inserts that many of
 * its own, from `first` on. */
typedef struct pl_effect {
    size_t op;
    bool removes;
    uint64_t at, first, length;
} pl_effect;

typedef pleach_status (*pl_effect_fn)(void *context, pl_effect effect);

/* Replays an event whose parents have been. `on_effect` may be NULL. */
pleach_status pl_walker_replay(pl_walker *walker, pl_event *event, pl_effect_fn on_effect,
                               void *context);

pleach_status pl_walker_prepare(pl_walker *walker, const pl_stamps *version);

/* Takes one op out of the prepared version, or puts it back, whatever else that has. */
void pl_walker_toggle(const pl_op *op, bool active);

/* Lets the elements that an op removed, or moved, be brought back, and gives those that it inserted
 * an `origin`, which may be NULL. All of them get the `label`, numbered on, the removed ones first.
 */
pleach_status pl_walker_lend(pl_walker *walker, const pl_op *op, const pl_splice *splice,
                             unsigned width, const pl_stamp *origin, pl_label label);

/* A stretch that shows in only one of the prepared version and the merge of all. */
typedef struct pl_difference {
    uint64_t prepared_at, merged_at, length;
    bool is_prepared;
    pl_bytes text; /* These three if they were lent. */
    const pl_stamp *origin;
    pl_label label;
} pl_difference;

typedef PL_ARRAY(pl_difference) pl_differences;

pleach_status pl_walker_compare(pl_differences *out, const pl_walker *walker);

#endif
