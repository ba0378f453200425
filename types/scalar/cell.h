/* A counter's cell: the adds of one writer that no removal has taken.
 *
 * Each add leads from one point, a running total, to the next. The cell is the sum of +(point
 * after) and -(point before) over its adds, in which the points in between cancel. So it is two
 * points however many adds there were, adds commute, and it stays exact where a writer's chain has
 * forked. A cell of two points, which is nearly every one, is left to adds.h. */
#ifndef PL_SCALAR_CELL_H
#define PL_SCALAR_CELL_H

#include "engine/store/handle.h"

#define PL_CELL_KEY_SIZE 8 /* The writer. */

bool pl_cell_is_valid(pl_bytes cell);
uint64_t pl_cell_total(pl_bytes cell);

/* Replaces the contents of `out` with `cell` after its writer's add at `now`. */
pleach_status pl_cell_add(pl_buf *out, pl_bytes cell, pl_dot now, uint64_t amount);

/* For pl_type. */
pleach_status pl_cell_merge_three(pl_buf *out, const pl_cell_merge *merge);

/* Whether `ours` still has the add that `after` ends with. */
pleach_status pl_cell_has_last_add(bool *out, const pl_cell_merge *merge);

#endif
