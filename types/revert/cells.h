/* Undoing adds to a counter's cell and removals of it, by one add of this writer's. */
#ifndef PL_REVERT_CELLS_H
#define PL_REVERT_CELLS_H

#include "engine/store/handle.h"
#include "types/revert/changes.h"

pleach_status pl_revert_cell(pleach *txn, const pl_slot *slot);

#endif
