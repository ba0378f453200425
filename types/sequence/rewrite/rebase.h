/* Making a text's edits anew on a version that lacks the history they started from. */
#ifndef PL_REWRITE_REBASE_H
#define PL_REWRITE_REBASE_H

#include "types/sequence/rewrite/rewrite.h"

/* For a text whose other side is known to have made `changes`, as pl_sequence_without() gives them.
 * What the base has made of the text before those is found by a diff. */
pleach_status pl_rewrite_rebase(pl_rewrite *rewrite, const pl_differences *changes);

#endif
