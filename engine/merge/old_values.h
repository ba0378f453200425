/* The values that commits have removed by name. A store that applies such a commit has the value at
 * hand, and keeps it in the merge history for old versions and reverts. No merge needs it, so it
 * may be given up. */
#ifndef PL_MERGE_OLD_VALUES_H
#define PL_MERGE_OLD_VALUES_H

#include "engine/merge/state.h"

/* What the keys of all their rows start with. */
pl_bytes pl_old_values_prefix(void);

typedef struct pl_old_value {
    pl_bytes row;
    pl_stamp remover;
    uint32_t number; /* Tells apart the operations of one commit on one row. */
} pl_old_value;

/* Replaces the contents of `out` with the key of its row in the merge history. */
pleach_status pl_old_value_key(pl_buf *out, pl_old_value name);

/* Keeps the value of a row that `remover` is about to delete, if the state knows it. */
pleach_status pl_old_value_keep(pl_state *state, pl_bytes row, pl_stamp remover);

/* Looks for the rest in the deltas of the commits that the one at `place` did not see. */
pleach_status pl_old_values_keep_carried(pl_state *state, pl_place place);

/* Finds values in one merge history, or else in that of any ref. It stays where it is made. */
typedef struct pl_old_values {
    const pl_tree *first;
    pl_tree other;
    PL_ARRAY(pl_id) roots;
    pl_cursor cursor;
    pl_buf key, text;
} pl_old_values;

void pl_old_values_init(pl_old_values *values, const pl_tree *merge_history);
void pl_old_values_dispose(pl_old_values *values);

/* Leaves the cursor at the value's row. */
pleach_status pl_old_value_find(bool *found, pl_old_values *values, pl_old_value name);

/* `out` is borrowed until the next call. PLEACH_ECOLLECTED if the value has been given up. */
pleach_status pl_old_value_read(pl_bytes *out, pl_old_values *values, pl_old_value name);

/* Replaces the contents of `out` with the commit's delta, with the values of the rows that it
 * deletes by name. Fails as pl_old_value_read() does. */
pleach_status pl_delta_with_old_values(pl_buf *out, pl_kv_txn *tx, const pl_commit *commit);

/* Drops what one commit has removed of one row. */
pleach_status pl_old_values_drop(pl_draft *merge_history, pl_bytes row, pl_stamp remover);

/* Of the rows whose keys start with `rows`, drops what no retained commit has removed. */
pleach_status pl_old_values_prune(pl_draft *merge_history, pl_bytes rows);

/* Adds the bytes that they take to `*total`. */
pleach_status pl_old_values_weigh(uint64_t *total, const pl_tree *merge_history);

#endif
