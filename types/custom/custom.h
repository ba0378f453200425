/* User-defined objects, for the other files of this layer. */
#ifndef PL_CUSTOM_H
#define PL_CUSTOM_H

#include "engine/store/handle.h"

/* The types that a store handle has been given, and the merges that it remembers. */
pleach_status pl_registry_new(void **out);
void pl_registry_free(void *context);

/* Brings a revision back, as the part of a revert that the transaction's label says. One that
 * `is_alone` needs no parents to be merged with others. */
pleach_status pl_custom_restore(pleach *txn, pl_bytes object_key, pl_bytes row_value,
                                bool is_alone);

/* Undoes the change of the object in `object_key` from `before`, empty for absence, to `after`. */
pleach_status pl_custom_revert(pleach *txn, pl_bytes object_key, pl_bytes before, pl_bytes after);

#endif
