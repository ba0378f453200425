/* Shared by the files that open environments, run transactions in them, and copy them. */
#ifndef PL_LMDB_KV_PRIVATE_H
#define PL_LMDB_KV_PRIVATE_H

#include "storage/lmdb/kv.h"

#include <limits.h>
#include <lmdb.h>
#include <pthread.h>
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
    void (*free_cache)(pl_cache *cache);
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

typedef struct pl_kv_path {
    char text[PATH_MAX + sizeof PL_DATA_FILE];
} pl_kv_path;

const char *pl_kv_path_of(pl_kv_path *room, const char *directory, const char *name);
bool pl_kv_is_deleted(const pl_kv *kv);

#endif
