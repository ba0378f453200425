/* The edits with which a resolution carries the other side's changes over to the base's sequence,
 * where no history places them. Each function here finds them in one way. */
#ifndef PL_REWRITE_H
#define PL_REWRITE_H

#include "types/sequence/diff/myers.h"
#include "types/sequence/egwalker/supersede.h"

typedef struct pl_rewrite {
    pl_bytes base, other; /* The elements on each side. The splices borrow from them. */
    PL_ARRAY(pl_splice) splices;
    pl_buf origins;

    /* How far the edits of a text have come: in the base's bytes, and in the result's characters.
     */
    size_t passed;
    uint64_t at;
} pl_rewrite;

/* These two edit a text from front to back, at places in `base`. */
pleach_status pl_rewrite_insert(pl_rewrite *rewrite, const uint8_t *place, pl_bytes text,
                                pl_stamp origin);
pleach_status pl_rewrite_remove(pl_rewrite *rewrite, pl_bytes part);

/* For a text whose other side is known to have made `changes`, as pl_sequence_without() gives them.
 * What the base has made of the text before those is found by a diff. */
pleach_status pl_rewrite_rebase(pl_rewrite *rewrite, const pl_differences *changes);

/* For a text of which nothing is known. It keeps all that either side has. */
pleach_status pl_rewrite_union(pl_rewrite *rewrite);

/* For a list, in `object_key` of the merged `rows`. Without `changes`, the elements' rows tell. */
pleach_status pl_rewrite_list(pl_rewrite *rewrite, const pl_differences *changes,
                              const pl_tree *rows, pl_bytes object_key, unsigned width);

#endif
