/* Values too large for a node: one chunk, or a list of chunks. */
#ifndef PL_TREE_BLOB_H
#define PL_TREE_BLOB_H

#include "storage/tree/refcounts.h"

/* `value` is borrowed until pl_refcounts_commit(). */
pleach_status pl_blob_offer(pl_id *out, pl_refcounts *refcounts, pl_bytes value);

/* Replaces the contents of `out`. */
pleach_status pl_blob_read(pl_buf *out, pl_kv_txn *tx, const pl_id *id, size_t size);

#endif
