/* Cuts a sorted stream of rows into nodes. A cut depends only on the entries since the last one,
 * so equal rows give equal trees, and after an edit the old cuts soon return. */
#ifndef PL_TREE_CHUNKER_H
#define PL_TREE_CHUNKER_H

#include "storage/tree/cursor.h"
#include "storage/tree/refcounts.h"

/* Checks that the rows are in order and that the tree is the one shape they determine. */
pleach_status pl_tree_check(const pl_tree *tree);

/* Offers the objects of `tree` that are not stored, and gives its root. */
pleach_status pl_tree_offer(pl_id *out, pl_refcounts *refcounts, const pl_tree *tree);

/* Stores `tree`, and moves the reference that the caller holds in `*root` over to it. Every stored
 * node that `tree` refers to must exist in `tx`. */
pleach_status pl_tree_save(pl_id *root, pl_kv_txn *tx, const pl_tree *tree);

/* The last subtree of an old tree, which is all that may be left of it, can be a chain of branches
 * with one child each. */
pleach_status pl_drop_single_branches(pl_id *root, pl_kv_txn *tx);

#endif
