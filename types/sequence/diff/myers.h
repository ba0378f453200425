/* A short list of edits between two sequences whose history is not at hand, by Myers' algorithm in
 * linear space. Its work is bounded, so very different sequences get longer edits than they need.
 */
#ifndef PL_DIFF_MYERS_H
#define PL_DIFF_MYERS_H

#include "types/sequence/egwalker/walker.h"

/* One number for each element. */
typedef PL_ARRAY(uint64_t) pl_tokens;

pleach_status pl_tokens_of(pl_tokens *out, pl_bytes text, unsigned width);

/* Adds a replacement at `a` of the prepared side, which is `b` of the other. */
pleach_status pl_differences_add(pl_differences *out, uint64_t a, uint64_t b, uint64_t removed,
                                 uint64_t inserted);

/* `before` is the prepared side. */
pleach_status pl_myers_diff(pl_differences *out, const pl_tokens *before, const pl_tokens *after);

/* The same from two texts, of which only the part that differs is made tokens of. */
pleach_status pl_myers_diff_texts(pl_differences *out, pl_bytes before, pl_bytes after);

#endif
