/* Decoded, verified nodes, shared by all threads. Being named by their content, they never go
 * stale. */
#ifndef PL_TREE_CACHE_H
#define PL_TREE_CACHE_H

#include "storage/lmdb/kv.h"
#include "storage/lmdb/kv_txn.h"
#include "storage/tree/node.h"

pleach_status pl_cache_new(pl_cache **out);
void pl_cache_free(pl_cache *cache);
void pl_cache_put(pl_cache *cache, pl_node *node);

/* Both give a reference to release, or NULL. The second leaves the cache without the node. */
pl_node *pl_cache_get(pl_cache *cache, const pl_id *id);
pl_node *pl_cache_take(pl_cache *cache, const pl_id *id);

/* An object's body, checked against its id, and borrowed from `tx`. */
pleach_status pl_object_load(pl_bytes *out, pl_kv_txn *tx, const pl_id *id);

/* Release `*out` with pl_node_release(). */
pleach_status pl_node_load(pl_node **out, pl_kv_txn *tx, const pl_id *id);

/* The same for a node that is not worth remembering: it is part of a scan, or about to be replaced.
 */
pleach_status pl_node_load_once(pl_node **out, pl_kv_txn *tx, const pl_id *id);

#endif
