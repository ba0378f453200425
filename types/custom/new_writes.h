/* The writes of a user-defined object that one side of a conflict has, and the other lacks. */
#ifndef PL_CUSTOM_NEW_WRITES_H
#define PL_CUSTOM_NEW_WRITES_H

#include "engine/reconcile/conflict.h"
#include "types/custom/revision.h"

typedef PL_ARRAY(pl_bytes) pl_row_ids; /* Sorted. */

bool pl_row_ids_have(const pl_row_ids *row_ids, pl_bytes row_id);

/* The object on one side. */
typedef struct pl_lineage {
    const pl_side *side;
    pl_bytes object_key;
    pl_cursor rows, merge_history;
    pl_arena arena;
    pl_buf key; /* Of the revision that was read last. */
    pl_row_ids heads;
} pl_lineage;

/* Dispose of `out` also after a failure. */
pleach_status pl_lineage_open(pl_lineage *out, const pl_side *side, pl_bytes object_key);
void pl_lineage_dispose(pl_lineage *lineage);

/* As pl_revision_read(). */
pleach_status pl_lineage_read(pl_revision *out, pl_lineage *lineage, pl_bytes row_id);

/* Writes that follow one another, and so make one change from the first's base to the last's value.
 */
typedef struct pl_segment {
    pl_bytes first, last;
    bool has_base;
    bool is_cut; /* It has none, since writes before it are pruned. */
} pl_segment;

/* Starts as {0}. The row ids are borrowed from the lineage. */
typedef struct pl_new_writes {
    PL_ARRAY(pl_segment) segments; /* Oldest first. */
    PL_ARRAY(pl_bytes) revisions;
    pl_row_ids common; /* The revisions that they started from, and that both sides have had. */
    size_t cuts;       /* Of the segments. */
} pl_new_writes;

/* Of those of the lineage's heads that are among `standing`. */
pleach_status pl_new_writes_find(pl_new_writes *out, pl_lineage *lineage,
                                 const pl_row_ids *standing, const pl_side *other);
void pl_new_writes_dispose(pl_new_writes *new_writes);

#endif
