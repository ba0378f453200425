/* Values as bytes: compactly in a row's value, and in sorting order in a set's row key. */
#ifndef PL_OBJECT_VALUE_H
#define PL_OBJECT_VALUE_H

#include "storage/base/bytes.h"

#include <pleach/types.h>

/* For values from users. */
pleach_status pl_value_check(const pleach_value *value);

/* Replaces the contents of `out`. */
pleach_status pl_value_encode(pl_buf *out, const pleach_value *value);

/* `out` points into `encoded`. */
pleach_status pl_value_decode(pleach_value *out, pl_bytes encoded);
bool pl_value_is_valid(pl_bytes encoded);

/* Decodes into a copy with a NUL after it, held in `room`, or owned by `out` if that is NULL. */
pleach_status pl_value_decode_copy(pleach_value *out, pl_buf *room, pl_bytes encoded);

#endif
