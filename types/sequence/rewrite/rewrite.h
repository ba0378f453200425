/* The edits with which a resolution carries the other side's changes over to the base's sequence,
 * where no history places them. The other files here each find them in one way. */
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

#endif
