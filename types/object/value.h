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

/* Appends a key that no other element's starts with. A long element is cut short in its key, and
 * `*is_cut` then says that the row's value has to hold it. */
void pl_element_encode(pl_buf *out, bool *is_cut, const pleach_value *element);

/* Reads a key off `reader`, and puts the encoded value, or the start of a cut one, in `out`. */
void pl_element_decode(pl_buf *out, bool *is_cut, pl_reader *reader);

#endif
