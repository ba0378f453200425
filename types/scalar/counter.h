/* The counter: a cell for each writer, and the sum of them all. */
#ifndef PL_SCALAR_COUNTER_H
#define PL_SCALAR_COUNTER_H

#include "types/scalar/cell.h"

/* An add that counts once is an immutable row instead. Its own key is a byte and the amount. */
#define PL_AMOUNT_KEY_SIZE 9

/* Appends that key. */
void pl_amount_key_write(pl_buf *out, uint64_t amount);
uint64_t pl_amount_key_read(pl_bytes row_key);

/* Adds to the counter whose data rows start with `prefix`, which is left longer. */
pleach_status pl_counter_add_at(pleach *txn, pl_buf *prefix, uint64_t amount);

#endif
