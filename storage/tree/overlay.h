/* Lets trees stay readable for long without keeping the file from reusing pages. An LMDB reader
 * holds back every page that is freed after it began. So the trees' reader is replaced by a later
 * one, and an overlay takes copies of just those of their objects that the store has dropped. */
#ifndef PL_TREE_OVERLAY_H
#define PL_TREE_OVERLAY_H

#include "storage/lmdb/kv.h"
#include "storage/lmdb/kv_txn.h"
#include "storage/tree/node.h"

typedef struct pl_overlay pl_overlay;

/* For the trees at `roots`, which `tx` must have. */
pleach_status pl_overlay_new(pl_overlay **out, pl_kv_txn *tx, const pl_id *roots,
                             size_t root_count);
void pl_overlay_free(pl_overlay *overlay);

/* Moves `tx` on, if that is worth it now that the store is at `txn_id`. It is paused instead once
 * the trees need nothing of the store. Nothing may be borrowed from it. After a failure it is as it
 * was. */
pleach_status pl_overlay_advance(pl_overlay *overlay, pl_kv_txn *tx, uint64_t txn_id);

/* NULL `data` if it has no copy. */
pl_bytes pl_overlay_get(const pl_overlay *overlay, const pl_id *id);

#endif
