/* The edits of a sequence, as commits carry them. All that one commit does to one sequence is an
 * event, which names the events that it saw. Positions count elements, each of a type's `width` in
 * code points, in the sequence as the event's earlier edits have left it. */
#ifndef PL_EGWALKER_SPLICE_H
#define PL_EGWALKER_SPLICE_H

#include "engine/commit/pending.h"
#include "storage/tree/rope.h"

/* A version of one sequence is the sorted stamps of its latest events. */
bool pl_stamps_equal(const pl_stamps *a, const pl_stamps *b);
bool pl_stamps_have(const pl_stamps *stamps, pl_stamp stamp);
pleach_status pl_stamps_copy(pl_stamps *out, const pl_stamps *stamps);
pleach_status pl_stamps_add(pl_stamps *stamps, pl_stamp stamp);

/* Moves a version on by an event. */
pleach_status pl_stamps_advance(pl_stamps *heads, const pl_stamps *parents, pl_stamp event);

/* Relative to `later`, which is after them all. Reading replaces the contents of `out`. */
void pl_stamps_write(pl_buf *out, const pl_stamps *stamps, pl_stamp later);
pleach_status pl_stamps_read(pl_stamps *out, pl_reader *reader, pl_stamp later);

typedef enum pl_splice_kind {
    PL_REPLACE,
    PL_MOVE,     /* Of the element `inserted`, so that `to` is its index afterwards. */
    PL_SUPERSEDE /* See supersede.h. */
} pl_splice_kind;

typedef struct pl_splice {
    pl_splice_kind kind;
    bool opens, was_empty; /* The first of its event, which says if it found the sequence empty. */
    pl_bytes parents; /* Encoded. For PL_SUPERSEDE, the first and last event of each opening. */
    uint64_t at, to;
    pl_bytes removed, inserted;
    /* If `number` is set, `removed` is left out: it is an old value of so many code points. */
    uint64_t number, removed_by_name;
} pl_splice;

static inline uint64_t pl_splice_removed_length(const pl_splice *splice)
{
    return splice->number ? splice->removed_by_name : pl_count_code_points(splice->removed);
}

void pl_splice_write(pl_buf *out, const pl_splice *splice);
bool pl_splice_read(pl_splice *out, pl_bytes encoded);
bool pl_splice_is_valid(pl_bytes encoded, unsigned width);

/* Whether it is a PL_SUPERSEDE. `out` may be NULL. */
static inline bool pl_splice_read_supersede(pl_splice *out, pl_bytes encoded)
{
    pl_splice splice;
    if (!out) out = &splice;
    return pl_splice_read(out, encoded) && out->kind == PL_SUPERSEDE;
}

#endif
