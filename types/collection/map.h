/* Maps. */
#ifndef PL_COLLECTION_MAP_H
#define PL_COLLECTION_MAP_H

#include "types/object/iter.h"

pleach_status pl_read_child(pleach_iter *iter, size_t *shared);

#endif
