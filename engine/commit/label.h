/* An action is something that counts once, though several commits may each be a copy of it: a
 * transaction with a key, or a revert. A label says which part of which action an edit is. A row
 * whose id comes from its label, and not from its commit, is derived: all copies make the same. */
#ifndef PL_COMMIT_LABEL_H
#define PL_COMMIT_LABEL_H

#include "engine/commit/key.h"
#include "engine/commit/stamp.h"

/* Rows with this time sort before all that an ordinary commit makes. */
#define PL_DEFAULT_TIME 1
#define PL_LABEL_NUMBERS ((uint64_t)1 << 63)

typedef struct pl_label {
    uint64_t action; /* 0 for an edit without a label. */
    uint64_t number; /* Of the row, or of an operation's first element, within the action. */
    uint64_t time;   /* For a derived row. With 0, a new row has an ordinary row id. */
} pl_label;

/* The label that a derived row was made with; {0} for any other row id. */
pl_label pl_label_of_row(pl_bytes encoded_row_id);
pl_row_id pl_derived_row_id(pl_label label);

void pl_label_write(pl_buf *out, pl_label label);
pl_label pl_label_read(pl_reader *reader);

/* What an action is derived from. */
typedef enum pl_action_kind {
    PL_OF_COMMIT = 'c', /* The edits of a commit that have no label. */
    PL_OF_KEY = 'k',
    PL_OF_EDITS = 'e',
    PL_OF_REVERT = 'r',
    PL_OF_PAIR = 'p' /* Undoing an action together with its revert. */
} pl_action_kind;

/* Never 0. */
uint64_t pl_action_derive(pl_action_kind kind, uint64_t from, pl_bytes more);
uint64_t pl_action_of_commit(pl_stamp stamp);

/* A number for what copies of an action cannot count alike. It is above all that are counted. */
uint64_t pl_number_derive(uint64_t from, pl_bytes more);

#endif
