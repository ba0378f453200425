/* Writing when the disk is full. A write that frees room may spend the reserve. Any other is tried
 * again once the store has given up its old values and checkpoints. */
#ifndef PL_STORE_FULL_DISK_H
#define PL_STORE_FULL_DISK_H

#include "storage/lmdb/kv_txn.h"

/* A reader that the writer has open. It keeps the pages that are freed meanwhile from use. */
typedef struct pl_own_reader {
    pl_kv_txn *tx;
    bool may_pause;
} pl_own_reader;

/* As pl_kv_write(). `reader` may be {0}. */
pleach_status pl_write_making_room(pl_kv *kv, pl_own_reader reader, pl_write_fn work,
                                   void *context);

/* Frees what such writes have left to be freed, and says whether there was any. */
pleach_status pl_garbage_free(bool *any, pl_kv *kv);

#endif
