/* Undoing adds to a counter's cell and removals of it, by a derived row for each. */
#ifndef PL_REVERT_CELLS_H
#define PL_REVERT_CELLS_H

#include "engine/store/handle.h"
#include "types/revert/changes.h"

/* Edits that cancel out need rows only against other copies. If `waits` is given, it is set
 * instead. */
pleach_status pl_revert_cell(bool *waits, pl_plan *plan, const pl_slot *slot);

#endif
