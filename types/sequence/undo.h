/* What a sequence was, or would be without some events. */
#ifndef PL_SEQUENCE_UNDO_H
#define PL_SEQUENCE_UNDO_H

#include "types/sequence/sequence.h"

/* How the sequence would differ without these edits. The prepared side of `out` is that one, and
 * its text is borrowed from `edits`. PLEACH_ECOLLECTED unless each is in its history, or superseded
 * by another. If `heads` is given, no other event may follow from them, and it gets the version
 * without. `origins` may be NULL, or has one for each edit, which is lent; the edits whose origin
 * is {0} stay. With `none_pruned`, a resolution that the history lacks has no effect. */
pleach_status pl_sequence_without(pl_differences *out, pl_stamps *heads,
                                  const pl_sequence *sequence, const pl_pending_edit *edits,
                                  size_t count, const pl_stamp *origins, bool none_pruned);

/* For pl_operations. */
pleach_status pl_sequence_undo(pl_state *state, const pl_pending_edit *edits, size_t count);

/* How it has changed since `earlier`, the prepared side. PLEACH_ECOLLECTED if its history does not
 * tell. */
pleach_status pl_sequence_since(pl_differences *out, const pl_sequence *sequence,
                                const pl_stamps *earlier);

#endif
