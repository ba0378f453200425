/* An object whose concurrent edits cannot be merged exactly, because their history is gone. Its
 * type settles that once for everyone, with edits of a resolution commit. */
#ifndef PL_RECONCILE_CONFLICT_H
#define PL_RECONCILE_CONFLICT_H

#include "engine/merge/markers.h"
#include "engine/reconcile/manifest.h"
#include "engine/reconcile/resolution.h"

/* One of two versions that are being merged. */
typedef struct pl_side {
    pl_tree rows, merge_history;
    const pl_manifest *commits;
} pl_side;

/* Whether the side has a commit that made a row. */
static inline pleach_status pl_side_has(bool *out, const pl_side *side, pl_bytes encoded_row_id)
{
    pl_label label = pl_label_of_row(encoded_row_id);
    pl_stamp maker = {0};
    pl_row_id row_id;
    *out = false;
    if (label.action) {
        PL_TRY(pl_marker_find(&maker, &side->rows, label));
        *out = maker.time != 0;
    } else if (pl_row_id_decode(&row_id, encoded_row_id) == PLEACH_OK) {
        *out = pl_manifest_has_stamp(side->commits,
                                     (pl_stamp){row_id.time, row_id.writer, row_id.salt});
    }
    return PLEACH_OK;
}

struct pl_conflict {
    pl_bytes object_key;
    const pl_side *base, *other;
    pl_state *state;              /* The base's, with all of the other's that could be merged. */
    const pl_pending_edit *edits; /* The other's operations that could not. */
    size_t count;
    bool by_state; /* There may be more, which are collected. */
    pl_resolution *resolution;
    bool has_writes;    /* Otherwise the other side has only resolved what the base has too. */
    bool tells_changes; /* None of `edits` has been pruned from the other's merge history. */
};

#endif
