/* Sequences: text and lists. The state holds only their elements, as a rope in one row. Commits
 * hold positional edits, which are applied as they are if they saw all the others, and otherwise
 * merged by replaying the sequence's events from the merge history. */
#ifndef PL_SEQUENCE_H
#define PL_SEQUENCE_H

#include "engine/merge/state.h"
#include "storage/tree/rope.h"
#include "types/sequence/egwalker/walker.h"
#include "types/sequence/rewrite/elements.h"

/* What a sequence type gives the engine. */
typedef struct pl_sequence_class {
    pl_operations operations;
    unsigned width; /* The code points in each element. */
} pl_sequence_class;

static inline unsigned pl_sequence_width(const pl_types *types, pl_bytes object_key)
{
    return ((const pl_sequence_class *)pl_type_of_row(types, object_key)->operations)->width;
}

/* Where one sequence is. */
typedef struct pl_sequence {
    const pl_tree *rows, *merge_history;
    pl_bytes object_key;
    unsigned width;
} pl_sequence;

static inline pl_list pl_as_list(const pl_sequence *sequence)
{
    return (pl_list){sequence->rows, sequence->object_key, sequence->width};
}

pl_sequence pl_sequence_in(const pl_state *state, pl_bytes object_key);
pleach_status pl_sequence_rope(pl_rope *out, const pl_sequence *sequence);

/* Replaces the contents of `out` with its elements. */
pleach_status pl_sequence_read(pl_buf *out, const pl_sequence *sequence);

#endif
