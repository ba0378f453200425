/* A writer that has forgotten an emptied sequence names no parents for its next event. Here they
 * may still be known, and are those events that its commit descends from. */
#ifndef PL_SEQUENCE_INFER_PARENTS_H
#define PL_SEQUENCE_INFER_PARENTS_H

#include "types/sequence/sequence.h"

/* Adds them to `out`, for the commit at `place`, which descends from all that is collected. `heads`
 * are the sequence's. */
pleach_status pl_infer_parents(pl_stamps *out, const pl_sequence *sequence, const pl_stamps *heads,
                               pl_place place);

#endif
