/* A set's elements as row keys, whose bytes sort as the elements do. */
#ifndef PL_OBJECT_ELEMENT_H
#define PL_OBJECT_ELEMENT_H

#include "types/object/value.h"

/* Appends a key that no other element's starts with. A long element is cut short in its key, and
 * `*is_cut` then says that the row's value has to hold it. */
void pl_element_encode(pl_buf *out, bool *is_cut, const pleach_value *element);

/* Reads a key off `reader`, and puts the encoded value, or the start of a cut one, in `out`. */
void pl_element_decode(pl_buf *out, bool *is_cut, pl_reader *reader);

#endif
