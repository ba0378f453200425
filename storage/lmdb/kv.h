/* LMDB, made safe to embed: one environment per store and process, a map that sizes itself, and a
 * format version. */
#ifndef PL_LMDB_KV_H
#define PL_LMDB_KV_H

#include "storage/base/bytes.h"
#include "storage/base/files.h"

#define PL_LMDB_LOCK_FILE "lock.mdb"

typedef enum pl_table {
    PL_META,
    PL_RUNS,
    PL_OTHER_RUNS,
    PL_OBJECTS,
    PL_SHARES,
    PL_TABLE_COUNT
} pl_table;

typedef struct pl_kv pl_kv;
typedef struct pl_cache pl_cache;

typedef struct pl_kv_options {
    bool create;
    uint64_t written_size; /* How long the file is known to have been; 0 if unknown. */
    size_t map_size;       /* 0 chooses. */
    /* Why the files cannot be written, as an errno value, or 0. LMDB's readers then take no locks,
     * so the caller must keep writers out. */
    int write_error;

    /* For the cache of nodes, which all openings of a store in this process share. */
    pleach_status (*new_cache)(pl_cache **out);
    void (*free_cache)(pl_cache *cache);
} pl_kv_options;

pleach_status pl_kv_open(pl_kv **out, const char *directory, pl_kv_options options);
void pl_kv_close(pl_kv *kv);

pleach_status pl_kv_require_writable(const pl_kv *kv);

const char *pl_kv_directory(const pl_kv *kv);
pl_cache *pl_kv_cache(const pl_kv *kv);
uint64_t pl_kv_file_size(const pl_kv *kv);
uint64_t pl_kv_extent(pl_kv *kv); /* About the same, without asking the kernel. */

/* Rises with every write, by any process, shortly before readers can see that. */
uint64_t pl_kv_last_txn_id(pl_kv *kv);

/* A store is made at format 1, and stays there while the first release can still read it. */
struct pl_kv_txn;
pleach_status pl_kv_set_format(struct pl_kv_txn *tx, unsigned version);

#endif
