/* Where two texts differ, by lines, words or characters. */
#ifndef PL_DIFF_HUNKS_H
#define PL_DIFF_HUNKS_H

#include "storage/base/bytes.h"

/* What stands in the same place on each side. Both are parts of their texts, also when empty. */
typedef struct pl_hunk {
    pl_bytes base, other;
} pl_hunk;

typedef PL_ARRAY(pl_hunk) pl_hunks;

typedef enum pl_grain {
    PL_BY_LINES,
    PL_BY_WORDS,
    PL_BY_CHARACTERS
} pl_grain;

/* Adds the hunks within `whole` to `out`. */
pleach_status pl_hunks_find(pl_hunks *out, pl_hunk whole, pl_grain by);

static inline bool pl_hunk_clashes(pl_hunk hunk)
{
    return hunk.base.size && hunk.other.size;
}

static inline const uint8_t *pl_end_of(pl_bytes text)
{
    return pl_bytes_after(text, text.size).data;
}

bool pl_is_punctuation(uint8_t byte);

/* The line, word or character that a text starts with. What is no part of a word stands alone. */
pl_bytes pl_first_piece(pl_bytes text, pl_grain by);

#endif
