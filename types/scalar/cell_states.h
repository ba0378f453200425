/* Merging two states of a cell by their points. */
#ifndef PL_SCALAR_CELL_STATES_H
#define PL_SCALAR_CELL_STATES_H

#include "types/scalar/cell.h"

/* For pl_type. */
pleach_status pl_cell_merge_states(pl_buf *out, const pl_cell_states *states);
pleach_status pl_cell_keep(pl_draft *merge_history, const pl_edit *change, const pl_commit *commit,
                           bool all);

#endif
