/* Values too large for a node: one chunk, or a list of chunks. */
#ifndef PL_TREE_BLOB_H
#define PL_TREE_BLOB_H

#include "storage/tree/refcounts.h"

/* `value` is borrowed until pl_refcounts_commit(). */
pleach_status pl_blob_offer(pl_id *out, pl_refcounts *refcounts, pl_bytes value);

/* A stored value with some bytes in front, in a draft. It takes the place of a row's id there, and
 * is stored as a list that shares the chunks of the other. */
typedef struct pl_prefixed_blob {
    pl_id mark; /* Of the kind PL_PREFIXED. */
    pl_id rest;
    pl_bytes prefix;
} pl_prefixed_blob;

#define PL_PREFIXED 0x7F

pleach_status pl_blob_offer_prefixed(pl_id *out, pl_refcounts *refcounts,
                                     const pl_prefixed_blob *blob);

/* Replaces the contents of `out`. */
pleach_status pl_blob_read(pl_buf *out, pl_kv_txn *tx, const pl_id *id, size_t size);

#endif
