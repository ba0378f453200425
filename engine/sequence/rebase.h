/* Making edits anew on top of a snapshot that lacks the history they started from. The store knows
 * exactly what they did to their base, and finds by a diff what the others did to it. */
#ifndef PL_REBASE_H
#define PL_REBASE_H

#include "engine/merge.h"

/* Adds one commit to the merger's line, unless `stranded` is empty. `old` has their events merged.
 */
pleach_status pl_rebase(pl_merger *merger, const pl_head *old, pl_notes *stranded);

#endif
