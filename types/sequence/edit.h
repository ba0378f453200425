/* Editing a sequence in a transaction. */
#ifndef PL_SEQUENCE_EDIT_H
#define PL_SEQUENCE_EDIT_H

#include "engine/store/handle.h"
#include "types/sequence/sequence.h"

pl_sequence pl_sequence_of(const pleach *handle, pl_bytes object_key);

/* `rope` is the sequence's, and is kept up to date. Positions count elements, and are in range. */
pleach_status pl_sequence_replace(pleach *txn, pl_bytes object_key, pl_rope *rope, uint64_t at,
                                  uint64_t removed, pl_bytes inserted);
pleach_status pl_sequence_move(pleach *txn, pl_bytes object_key, pl_rope *rope, uint64_t from,
                               uint64_t to);

/* For pl_operations. */
pleach_status pl_sequence_clear(pleach *txn);

/* Whether the transaction's latest edit of any sequence was of this one. */
bool pl_sequence_was_edited_last(pleach *txn, pl_bytes object_key);

/* Does the opposite of one event's edits, as pl_pending_each() gives them, to what is left of them.
 * The context is the transaction. */
pleach_status pl_sequence_revert(const pl_pending_edit *edits, size_t count, void *context);

#endif
