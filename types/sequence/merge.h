/* Merging the events of incoming commits, and recording those of local ones. */
#ifndef PL_SEQUENCE_MERGE_H
#define PL_SEQUENCE_MERGE_H

#include "types/sequence/sequence.h"

/* For pl_operations. */
pleach_status pl_sequence_merge(pl_state *state, const pl_pending_edit *edits, size_t count,
                                pl_place place);

#endif
