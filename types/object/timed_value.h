/* The value of a row that shows a time: a register's, or an entry of a log or a queue. Its row id
 * has its commit's timestamp. Where that is not the wall-clock time, the commit's offset comes
 * before the value, since the row outlives the commit. */
#ifndef PL_OBJECT_TIMED_VALUE_H
#define PL_OBJECT_TIMED_VALUE_H

#include "storage/base/bytes.h"

#include <pleach/types.h>

/* Gives the encoded value. `offset` may be NULL. */
pl_bytes pl_timed_value_split(int64_t *offset, pl_bytes timed);
bool pl_timed_value_is_valid(pl_bytes timed);

/* Makes a row of an encoded value, with the transaction's time. Not for a row that several
 * commits may make, whose offsets can differ. */
pleach_status pl_timed_row_create(pleach *txn, pl_bytes key, pl_bytes encoded);

#endif
