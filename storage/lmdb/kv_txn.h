/* LMDB's transactions, and reading and writing records in them. */
#ifndef PL_LMDB_KV_TXN_H
#define PL_LMDB_KV_TXN_H

#include "storage/lmdb/kv.h"

#include <pthread.h>

/* The transaction id that a reader gets. With `waits`, it is no less than pl_kv_last_txn_id()
 * was. */
pleach_status pl_kv_readable_txn_id(uint64_t *out, pl_kv *kv, bool waits);

/* Threads may share one that only reads. {0} reads as an empty store. */
typedef struct pl_kv_txn {
    struct MDB_txn *txn;
    pl_kv *kv;
    struct pl_map *map;
    const struct pl_overlay *overlay; /* If set, it has objects that the table lacks. */
    pthread_mutex_t mutex;
    bool map_full, is_paused, is_write;
    /* For a full disk: the write is to add as little as it can, and it says that it frees room. */
    bool is_lean, frees;
} pl_kv_txn;

/* It sees every commit whose writer has finished, or has died. */
pleach_status pl_kv_begin_read(pl_kv_txn *tx, pl_kv *kv);
void pl_kv_txn_end(pl_kv_txn *tx); /* Accepts {0}. */

/* A reader that is paused holds nothing back, and resumes at the latest transaction id. That is
 * much cheaper than starting one. */
void pl_kv_txn_pause(pl_kv_txn *tx);
pleach_status pl_kv_txn_resume(pl_kv_txn *tx);

/* Exchanges the moments at which two readers of a store see it. Neither may be paused. */
void pl_kv_txn_swap(pl_kv_txn *a, pl_kv_txn *b);

uint64_t pl_kv_txn_id(const pl_kv_txn *tx);
bool pl_kv_txn_is_outdated(const pl_kv_txn *tx); /* Not for one that is paused. */
pleach_status pl_kv_used_bytes(uint64_t *out, pl_kv_txn *tx);

/* Runs `work` and commits durably. When the map has to grow, `work` runs again from the start. */
typedef pleach_status (*pl_write_fn)(pl_kv_txn *tx, void *context);
pleach_status pl_kv_write(pl_kv *kv, pl_write_fn work, void *context);

/* Results are borrowed until the transaction next writes, or ends. Absence is NULL `data`. */
pleach_status pl_kv_get(pl_bytes *out, pl_kv_txn *tx, pl_table table, pl_bytes key);

typedef struct pl_record {
    pl_bytes key, value;
} pl_record;

/* The first record at or after `from` whose key starts with the first `prefix` bytes of it. */
pleach_status pl_kv_seek(pl_record *out, pl_kv_txn *tx, pl_table table, pl_bytes from,
                         size_t prefix);

/* Visits the records whose keys start with `prefix`, in order. `visit` must not write. */
typedef pleach_status (*pl_record_fn)(pl_record record, void *context);
pleach_status pl_kv_each(pl_kv_txn *tx, pl_table table, pl_bytes prefix, pl_record_fn visit,
                         void *context);

pleach_status pl_kv_clear(pl_kv_txn *tx, pl_table table);
pleach_status pl_kv_put(pl_kv_txn *tx, pl_table table, pl_bytes key, pl_bytes value);
pleach_status pl_kv_delete(pl_kv_txn *tx, pl_table table, pl_bytes key); /* Absence is no error. */

#endif
