/* Carrying a list's changes over. Its elements are unique, so they need no diff to be found. */
#ifndef PL_REWRITE_REORDER_H
#define PL_REWRITE_REORDER_H

#include "types/sequence/rewrite/elements.h"
#include "types/sequence/rewrite/rewrite.h"

/* The list's rows are the merged ones. Without `changes`, the elements' rows tell. */
pleach_status pl_rewrite_list(pl_rewrite *rewrite, const pl_differences *changes, pl_list list);

#endif
