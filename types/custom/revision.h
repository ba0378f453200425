/* The revisions of a user-defined object. The current ones are immutable rows of the state, and
 * those that they replaced are in the merge history, for as long as a merge may need them. */
#ifndef PL_CUSTOM_REVISION_H
#define PL_CUSTOM_REVISION_H

#include "engine/commit/label.h"
#include "engine/commit/type.h"

#include <pleach/custom.h>

typedef struct pl_revision {
    pl_bytes parents; /* The row ids of those that it replaced, in order, each with its size. */
    pl_bytes base;    /* Their merged value; empty if there were none. */
    pl_bytes value;
    /* If set, the change from `base` to `value` is part of an action. Each copy of that has a
     * revision of its own, and a read counts the change once. */
    pl_label label;
} pl_revision;

bool pl_revision_decode(pl_revision *out, pl_bytes row_value);
pleach_status pl_revision_encode(pl_buf *out, const pl_revision *revision);

/* `out->value` is empty if it has been pruned. It is borrowed from one of the cursors. */
pleach_status pl_revision_read(pl_revision *out, pl_cursor *state, pl_cursor *merge_history,
                               pl_bytes key);

/* The revisions that a resolution writes are nobody's own. Their parents end with a mark, which
 * sorts after every row id: this byte, and the row id of the write that one repeats, if it does. */
#define PL_REVISION_MARK 0xFF

pl_bytes pl_revision_mark(const pl_revision *revision); /* Empty if it has none. */

/* One call of the user's merge. `lca` is empty for none. `out` may not be one of the three. */
pleach_status pl_custom_merge(pl_buf *out, const pleach_custom_type *type, pl_bytes lca,
                              pl_bytes ours, pl_bytes theirs);

#endif
