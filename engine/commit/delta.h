/* What a commit does to the rows, as a list of edits. */
#ifndef PL_COMMIT_DELTA_H
#define PL_COMMIT_DELTA_H

#include "engine/commit/label.h"
#include "engine/commit/run.h"

typedef enum pl_edit_kind {
    PL_CREATE,   /* An immutable row. It is made once, so merging it needs no earlier value. */
    PL_DELETE,   /* An immutable row that the writer saw. */
    PL_CHANGE,   /* A cell, which its type merges three ways. An empty value is an absent cell. */
    PL_OPERATION /* Of an object whose type has pl_operations. Only that can read `after`. */
} pl_edit_kind;

typedef struct pl_edit {
    pl_edit_kind kind;
    pl_bytes key;           /* For PL_CREATE, without the row id. */
    pl_bytes before, after; /* `before` is what lets history be read backwards. */
    bool is_by_name; /* A PL_DELETE that leaves `before` out. See engine/merge/old_values.h. */
    pl_label label;
} pl_edit;

static inline bool pl_edit_derives_row(const pl_edit *edit)
{
    return edit->kind == PL_CREATE && edit->label.time;
}

/* Writes or reads the edits of one commit. Starts as {0}. */
typedef struct pl_delta {
    pl_buf key; /* Of the row that the latest edit concerns, with its row id. */
    pl_row_id next_row_id;
    size_t created, carried; /* Bytes of new values, and of old ones, that have been written. */
} pl_delta;

static inline void pl_delta_start(pl_delta *delta, pl_row_id first_row_id)
{
    pl_buf_truncate(&delta->key, 0);
    delta->next_row_id = first_row_id;
    delta->created = delta->carried = 0;
}

pleach_status pl_delta_write(pl_buf *out, pl_delta *delta, const pl_edit *edit);

/* `out` is borrowed from `delta` and `reader`. PLEACH_EPROTOCOL if the bytes are no edit. */
pleach_status pl_delta_read(pl_edit *out, pl_delta *delta, pl_reader *reader);

/* Visits a commit's edits. `row` is the whole key, with its row id. */
typedef pleach_status (*pl_edit_fn)(const pl_edit *edit, pl_bytes row, void *context);
pleach_status pl_edits_each(const pl_commit *commit, pl_edit_fn visit, void *context);

/* The same in the room that `delta` has, for going through many commits. */
pleach_status pl_edits_visit(pl_delta *delta, const pl_commit *commit, pl_edit_fn visit,
                             void *context);

#endif
