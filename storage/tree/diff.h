/* Walks two trees side by side, and skips the subtrees that they share. */
#ifndef PL_TREE_DIFF_H
#define PL_TREE_DIFF_H

#include "storage/tree/cursor.h"

typedef struct pl_diff {
    struct pl_diff_side {
        pl_kv_txn *tx;
        uint32_t depth;
        pl_frame path[PL_MAX_LEVELS];
    } sides[2];
} pl_diff;

/* Dispose of `diff` also after a failure. */
pleach_status pl_diff_start(pl_diff *diff, const pl_tree *before, const pl_tree *after);
void pl_diff_dispose(pl_diff *diff);

/* The next key in [from, to) whose row differs, borrowed until the next call; NULL `data` at the
 * end. `from` may rise from call to call. */
pleach_status pl_diff_next(pl_bytes *out, pl_diff *diff, pl_bytes from, pl_bytes to);

#endif
