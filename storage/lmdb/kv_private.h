/* Shared by the files that open environments, run transactions in them, and copy them. */
#ifndef PL_LMDB_KV_PRIVATE_H
#define PL_LMDB_KV_PRIVATE_H

#include "storage/lmdb/kv.h"

#include <limits.h>
#include <lmdb.h>
#include <sys/types.h>

#define PL_MIB ((uint64_t)1 << 20)

/* Transactions of the library itself need reader slots beside the users' snapshots. */
#define PL_READER_SLOTS (PLEACH_MAX_SNAPSHOTS + 64)

/* One LMDB environment, and so one mapping of the data file. */
typedef struct pl_map {
    MDB_env *env;
    MDB_dbi tables[PL_TABLE_COUNT];
    size_t size;       /* 0 once it is unmapped. */
    size_t crowded_at; /* It should grow when the data reaches this. */
    size_t live;       /* Transactions. */
    struct pl_map *next;
} pl_map;

struct pl_kv {
    char *directory;
    int write_error; /* The errno value that says why it is read-only, or 0. */
    pl_cache *cache;
    int data_fd, lock_fd;

    /* Guards the rest. */
    pthread_mutex_t mutex;
    pl_map *map; /* The one that transactions begin in. All the others follow it. */

    unsigned writes; /* Guarded by LMDB's write lock. */

    /* The list of open environments. */
    pl_kv *next;
    size_t users;
    dev_t device;
    ino_t inode;
};

extern const char *const pl_table_names[PL_TABLE_COUNT];

/* kv.c */
typedef struct pl_kv_path {
    char text[PATH_MAX + sizeof PL_DATA_FILE];
} pl_kv_path;

const char *pl_kv_path_of(pl_kv_path *room, const char *directory, const char *name);
bool pl_kv_is_deleted(const pl_kv *kv);

/* kv_errors.c: `code` is LMDB's. */
pleach_status pl_kv_failure(const pl_kv *kv, int code, const char *action);
pleach_status pl_kv_open_failure(const pl_kv *kv, int code);
pleach_status pl_lmdb_check_version(void);

/* kv_map.c. A `size` of 0 chooses. */
pleach_status pl_maps_open(pl_kv *kv, uint64_t file_size, size_t size);
void pl_maps_close(pl_kv *kv);

/* The map to begin a transaction in, which stays in place until it is left. */
pleach_status pl_map_enter(pl_map **out, pl_kv *kv);
void pl_map_leave(pl_map *map, pl_kv *kv);

/* Makes sure that later transactions get a map of more than `outgrown` bytes. */
pleach_status pl_maps_grow(pl_kv *kv, size_t outgrown);

/* kv_locks.c */
pleach_status pl_kv_reserve_lock_file(const pl_kv *kv);

/* Call for each environment, before its first transaction. */
pleach_status pl_kv_secure_locks(pl_kv *kv, MDB_env *env);

/* Whether a live process is making the commit with this id, which LMDB does not tell. */
void pl_kv_mark_committing(const pl_kv *kv, uint64_t txn_id, bool is_committing);
bool pl_kv_is_committing(const pl_kv *kv, uint64_t txn_id);

#endif
