/* The counter: a cell for each writer, and the sum of them all. */
#ifndef PL_SCALAR_COUNTER_H
#define PL_SCALAR_COUNTER_H

#include "types/scalar/cell.h"

/* Adds to the counter whose data rows start with `prefix`, which is left longer. */
pleach_status pl_counter_add_at(pleach *txn, pl_buf *prefix, uint64_t amount);

#endif
