/* Carrying a list's changes over. Its elements are unique, so they need no diff to be found. */
#ifndef PL_REWRITE_REORDER_H
#define PL_REWRITE_REORDER_H

#include "types/sequence/rewrite/rewrite.h"

/* For a list, in `object_key` of the merged `rows`. Without `changes`, the elements' rows tell. */
pleach_status pl_rewrite_list(pl_rewrite *rewrite, const pl_differences *changes,
                              const pl_tree *rows, pl_bytes object_key, unsigned width);

#endif
