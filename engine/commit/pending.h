/* Edits gathered from commits, to be taken object by object. */
#ifndef PL_COMMIT_PENDING_H
#define PL_COMMIT_PENDING_H

#include "engine/commit/delta.h"
#include "engine/commit/stamp.h"
#include "storage/base/arena.h"

typedef struct pl_pending_edit {
    pl_bytes object_key; /* The key of the object's data rows, without row ids. */
    pl_stamp stamp;
    pl_bytes encoded; /* The operation; empty for an edit of an immutable row. */
    size_t order;
    pl_label label;
    bool stays; /* When the other edits of its commit are undone. */
} pl_pending_edit;

/* Starts as {0}. */
typedef struct pl_pending_edits {
    pl_arena arena;
    PL_ARRAY(pl_pending_edit) all;
} pl_pending_edits;

pleach_status pl_pending_add(pl_pending_edits *edits, pl_bytes object_key, pl_stamp stamp,
                             pl_bytes encoded);
/* The same for an operation, which keeps its label. */
pleach_status pl_pending_add_operation(pl_pending_edits *edits, pl_stamp stamp,
                                       const pl_edit *edit);
/* Adds a copy of `edit` with another operation, or its own. */
pleach_status pl_pending_copy(pl_pending_edits *edits, const pl_pending_edit *edit,
                              pl_bytes encoded);
void pl_pending_dispose(pl_pending_edits *edits);

/* Visits the edits of each object, in the order in which they were added. */
typedef pleach_status (*pl_pending_fn)(const pl_pending_edit *edits, size_t count, void *context);
pleach_status pl_pending_each(pl_pending_edits *edits, pl_pending_fn visit, void *context);

#endif
