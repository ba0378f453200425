/* Adds and frees objects by counting references. Counts are netted in memory, so replacing a tree
 * touches only the nodes that differ, and only an object with several references has a record of
 * them. Starts as {tx}. */
#ifndef PL_TREE_REFCOUNTS_H
#define PL_TREE_REFCOUNTS_H

#include "storage/base/arena.h"
#include "storage/lmdb/kv.h"
#include "storage/lmdb/kv_txn.h"
#include "storage/tree/node.h"

typedef struct pl_refcounts {
    pl_kv_txn *tx;
    bool distrusts; /* Check that what is retained exists. */
    pl_arena arena;
    struct pl_counted **slots;
    size_t count, capacity;
} pl_refcounts;

/* Offers an object, which is written if something comes to retain it. `body` is borrowed until
 * pl_refcounts_commit(). */
pleach_status pl_refcounts_offer(pl_refcounts *refcounts, const pl_id *id, pl_bytes body);

/* The body of an object that has been offered; NULL `data` if it has not. */
pl_bytes pl_refcounts_offered(const pl_refcounts *refcounts, const pl_id *id);

/* Do all the retaining before any releasing. Both accept the empty tree. */
pleach_status pl_refcounts_retain(pl_refcounts *refcounts, const pl_id *id);
pleach_status pl_refcounts_release(pl_refcounts *refcounts, const pl_id *id);

pleach_status pl_refcounts_commit(pl_refcounts *refcounts);
void pl_refcounts_dispose(pl_refcounts *refcounts);

/* Moves the reference that the caller holds in `*held` over to `wanted`. Either may be empty. */
pleach_status pl_root_move(pl_id *held, pl_kv_txn *tx, const pl_id *wanted);

/* Gives up the reference in the last of `ids`, and takes it off. Where that frees a node, the
 * references that this held are appended, so that a tree of any size can go in small writes. */
pleach_status pl_release_last(pl_buf *ids, pl_kv_txn *tx);

/* Re-hashes every object, and checks that the counts are the references from objects and roots. */
pleach_status pl_objects_check(pl_kv_txn *tx, const pl_id *roots, size_t root_count);

#endif
