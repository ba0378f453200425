/* A dense copy of a store. LMDB's own compacting copy drops free pages, but leaves the rest as
 * empty as they were; appending in key order fills them. */
#ifndef PL_LMDB_COMPACT_COPY_H
#define PL_LMDB_COMPACT_COPY_H

#include "storage/lmdb/kv.h"

/* Writes a durable copy to the file `path`, with its pages full and none free. */
pleach_status pl_kv_copy_packed(pl_kv *kv, const char *path);

#endif
