/* Uniting two texts that have no ancestor to read. They are compared by lines, lines that differ by
 * words, and words by characters. What agrees by chance would count once, and so cut a part out of
 * an insertion. So lines or words that may have been written apart are both kept. */
#ifndef PL_REWRITE_UNION_H
#define PL_REWRITE_UNION_H

#include "types/sequence/rewrite/rewrite.h"

/* For a text of which nothing is known. It keeps all that either side has. */
pleach_status pl_rewrite_union(pl_rewrite *rewrite);

#endif
