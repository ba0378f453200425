/* Trees that are no longer needed, and wait to be freed. Freeing a large one in the write that
 * drops it would copy most of LMDB's pages, for which a full disk has no room. */
#ifndef PL_DAG_GARBAGE_H
#define PL_DAG_GARBAGE_H

#include "storage/tree/refcounts.h"

/* Takes a reference to a tree, which may be empty. */
pleach_status pl_garbage_add(pl_kv_txn *tx, const pl_id *root);

/* Has the last step taken even if there is nothing to free. */
pleach_status pl_garbage_add_none(pl_kv_txn *tx);

/* The ids that it holds references to, borrowed from `tx`. NULL `data` once all is done. */
pleach_status pl_garbage_load(pl_bytes *out, pl_kv_txn *tx);

/* Frees up to `most` objects. The last step frees none, and lets LMDB reuse the pages of the one
 * before. */
pleach_status pl_garbage_free_some(pl_kv_txn *tx, size_t most);

#endif
