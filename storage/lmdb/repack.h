/* LMDB merges pages only once they are three quarters empty. Writing a table anew, in the order of
 * its keys, fills them. */
#ifndef PL_LMDB_REPACK_H
#define PL_LMDB_REPACK_H

#include "storage/lmdb/kv_txn.h"

/* A pl_write_fn that refills the pages of small tables that deletions have left sparse. */
pleach_status pl_kv_repack(pl_kv_txn *tx, void *context);

#endif
