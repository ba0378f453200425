/* Cuts text into the nodes of a rope. A cut depends only on the text since the last one, through a
 * hash of its latest 64 bytes, so equal texts give equal ropes, and after an edit the old cuts soon
 * return. */
#ifndef PL_TREE_ROPE_CHUNKER_H
#define PL_TREE_ROPE_CHUNKER_H

#include "storage/tree/rope.h"

/* Cuts a draft into its canonical nodes. Without `refcounts`, it only finds the id. */
pleach_status pl_rope_offer(pl_id *out, pl_kv_txn *tx, pl_refcounts *refcounts,
                            const pl_node *draft);

#endif
