/* A sequence's own history, in the merge history: its heads, and its events without their text,
 * which is all that merging needs. Events that follow one another in one opening share a row. */
#ifndef PL_EGWALKER_EVENTS_H
#define PL_EGWALKER_EVENTS_H

#include "engine/commit/label.h"
#include "storage/tree/draft.h"
#include "types/sequence/egwalker/splice.h"

typedef struct pl_frontier {
    pl_stamps stamps;
    uint64_t pruned_until;       /* No event up to this time is needed any more. */
    uint64_t no_critical_before; /* Nor is there a place to prune at between that and this. */
} pl_frontier;

/* Replaces the contents of `out`, which starts as {0}. */
pleach_status pl_frontier_load(pl_frontier *out, const pl_tree *merge_history, pl_bytes object_key);
pleach_status pl_frontier_save(pl_draft *merge_history, pl_bytes object_key,
                               const pl_frontier *heads);

typedef struct pl_op {
    uint64_t at, removed, inserted; /* For a move, `inserted` is where to. */
    bool is_move;
    uint64_t action, number;     /* Of an insertion that copies of an action share; otherwise 0. */
    struct pl_item *item;        /* Once replayed: the first piece of what it inserted, */
    struct pl_removal *removals; /* and what it removed. */
    struct pl_removal *shares;   /* With an action, the stretches that it inserted. */
} pl_op;

pl_op pl_op_of(const pl_splice *splice, pl_label label, unsigned width);

typedef struct pl_event {
    pl_stamp stamp;
    pl_stamps parents; /* Not owned. */
    bool was_empty;
    pl_op *ops;
    size_t op_count;
    size_t offset; /* In its row. */

    uint64_t index; /* From 1, in the order of replay; 0 before. */
    unsigned colours;
    bool is_undone;
} pl_event;

/* The row that events are being added to. Starts as {0}. */
typedef struct pl_block {
    pl_buf bytes;
    pl_stamp last;
    uint64_t position;
} pl_block;

pleach_status pl_block_add(pl_block *block, pl_draft *merge_history, pl_bytes object_key,
                           const pl_event *event);
pleach_status pl_block_flush(pl_block *block, pl_draft *merge_history, pl_bytes object_key);

/* The events that have been read, by their stamps. */
typedef struct pl_graph {
    const pl_tree *merge_history;
    pl_bytes object_key;
    pl_arena arena;
    pl_event **table;
    size_t count, capacity;
} pl_graph;

void pl_graph_dispose(pl_graph *graph);

/* NULL if it has not been read. */
pl_event *pl_graph_known(const pl_graph *graph, pl_stamp stamp);

/* NULL in `*out` if the merge history lacks it too. */
pleach_status pl_graph_load(pl_event **out, pl_graph *graph, pl_stamp stamp);

/* Adds a copy. */
pleach_status pl_graph_add(pl_event **out, pl_graph *graph, const pl_event *event);

/* Deletes an event, and the later ones of its opening. */
pleach_status pl_events_truncate(pl_draft *merge_history, pl_bytes object_key, pl_stamp first);

/* Deletes the rows whose events are all up to `time`. */
pleach_status pl_events_drop(pl_draft *merge_history, pl_bytes object_key, uint64_t time);

#endif
