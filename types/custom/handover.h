/* Where two sides of a user-defined object part, another writer or another opening takes it over.
 * The value at the latest handover of each kind outlives collection, if it is small. It is the
 * ancestor for two stores that have each collected their own writes. */
#ifndef PL_CUSTOM_HANDOVER_H
#define PL_CUSTOM_HANDOVER_H

#include "types/custom/new_writes.h"

/* For pl_type. */
pleach_status pl_handover_keep(pl_draft *merge_history, const pl_edit *edit,
                               const pl_commit *commit, bool all);

pleach_status pl_handovers_drop(pl_draft *merge_history, pl_bytes object_key);

/* If `out` is empty, gives it the value from which `side` went on by a write that `other` lacks.
 * One that started from a revision in `explained` does not count: `other` has that for a known
 * reason. */
pleach_status pl_handover_find(pl_buf *out, const pl_side *side, const pl_side *other,
                               pl_bytes object_key, const pl_row_ids *explained);

#endif
