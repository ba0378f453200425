/* Sequences: text and lists. The state holds only their elements, as a rope in one row. Commits
 * hold positional edits, which are applied as they are if they saw all the others, and otherwise
 * merged by replaying the sequence's events from the merge history. */
#ifndef PL_SEQUENCE_H
#define PL_SEQUENCE_H

#include "engine/merge/state.h"
#include "storage/tree/rope.h"
#include "types/sequence/egwalker/walker.h"

/* What a sequence type gives the engine. */
typedef struct pl_sequence_class {
    pl_operations operations;
    unsigned width; /* The code points in each element. */
} pl_sequence_class;

static inline unsigned pl_sequence_width(const pl_types *types, pl_bytes object_key)
{
    return ((const pl_sequence_class *)pl_type_of_row(types, object_key)->operations)->width;
}

/* For pl_operations. */
pleach_status pl_sequence_merge(pl_state *state, const pl_pending_edit *edits, size_t count,
                                pl_place place);

/* Where one sequence is. */
typedef struct pl_sequence {
    const pl_tree *rows, *merge_history;
    pl_bytes object_key;
    unsigned width;
} pl_sequence;

pl_sequence pl_sequence_in(const pl_state *state, pl_bytes object_key);
pleach_status pl_sequence_rope(pl_rope *out, const pl_sequence *sequence);

/* Replaces the contents of `out` with its elements. */
pleach_status pl_sequence_read(pl_buf *out, const pl_sequence *sequence);

/* How the sequence would differ without these edits. The prepared side of `out` is that one, and
 * its text is borrowed from `edits`. PLEACH_ECOLLECTED unless each is in its history, or superseded
 * by another. If `heads` is given, no other event may follow from them, and it gets the version
 * without. `origins` may be NULL, or has one for each edit, which is lent; the edits whose origin
 * is {0} stay. */
pleach_status pl_sequence_without(pl_differences *out, pl_stamps *heads,
                                  const pl_sequence *sequence, const pl_pending_edit *edits,
                                  size_t count, const pl_stamp *origins);

/* For pl_operations. */
pleach_status pl_sequence_undo(pl_state *state, const pl_pending_edit *edits, size_t count);

/* How it has changed since `earlier`, the prepared side. PLEACH_ECOLLECTED if its history does not
 * tell. */
pleach_status pl_sequence_since(pl_differences *out, const pl_sequence *sequence,
                                const pl_stamps *earlier);

/* For pl_type. */
pleach_status pl_sequence_prune(const pl_pruning *pruning);
pleach_status pl_sequence_resolve(const pl_conflict *conflict);

#endif
