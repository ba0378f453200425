/* The reserve: a file that holds disk space back for the writes that empty a full store. LMDB never
 * changes a page in place, so even deleting takes room. Call these with LMDB's write lock. */
#ifndef PL_DIRECTORY_RESERVE_H
#define PL_DIRECTORY_RESERVE_H

#include "storage/lmdb/kv_txn.h"

/* Fits the reserve to the store as `tx` leaves it, which had `used_before` bytes in use. What the
 * disk lacks for that must be free within the data file, or a write that adds is PLEACH_EFULL. */
pleach_status pl_reserve_keep(pl_kv_txn *tx, uint64_t used_before);

void pl_reserve_spend(const pl_kv *kv);

/* The bytes that the store can still take, on the disk and within its file. */
pleach_status pl_room_left(uint64_t *out, pl_kv_txn *tx);

#endif
