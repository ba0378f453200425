/* Merging concurrent revisions: in timestamp order, each step with the lowest common ancestor of
 * the revisions so far and the next, which may itself be several to merge. */
#ifndef PL_CUSTOM_RECURSIVE_MERGE_H
#define PL_CUSTOM_RECURSIVE_MERGE_H

#include "types/custom/revision.h"

/* Merged values, by the revisions that they are of. One recursive merge uses it at a time. */
typedef struct pl_memo {
    pl_draft values;
} pl_memo;

typedef struct pl_object_history {
    const pl_tree *state, *merge_history;
    pl_bytes object_key;
} pl_object_history;

/* Replaces the contents of `out` with the merged value of `heads`, given as a revision's parents
 * are. Without a merge function, it only finds the oldest revision that the merge would look at,
 * and puts that one's row id in `out`. */
pleach_status pl_recursive_merge(pl_buf *out, const pl_object_history *history, pl_bytes heads,
                                 const pleach_custom_type *type, pl_memo *memo);

#endif
