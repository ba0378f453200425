/* A shortest diff pairs up characters that agree by chance. Where a wrong guess would cost
 * someone's text, this widens it to all that may have changed: whole words, every place where a
 * deletion could have been, and short gaps between changes. */
#ifndef PL_WIDEN_H
#define PL_WIDEN_H

#include "engine/sequence/differ.h"

bool pl_is_in_word(uint64_t token);

/* `edits` is what pl_differ() gave for these two texts. */
pleach_status pl_differences_widen(pl_differences *edits, const pl_tokens *before,
                                   const pl_tokens *after, bool over_gaps);

#endif
