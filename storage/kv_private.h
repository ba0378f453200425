/* Shared by the files that open environments, run transactions in them, and copy them. */
#ifndef PL_KV_PRIVATE_H
#define PL_KV_PRIVATE_H

#include "storage/kv.h"

#include <lmdb.h>
#include <sys/types.h>

struct pl_kv {
    MDB_env *env;
    MDB_dbi tables[PL_TABLE_COUNT];
    pl_cache *cache;
    int data_fd;

    /* Remapping moves every borrowed pointer, so it waits until no transaction is live. */
    pthread_mutex_t mutex;
    pthread_cond_t idle;
    size_t live;
    bool unmapped; /* A failed remap leaves LMDB without a map. */
    unsigned writes;

    /* The list of open environments. */
    pl_kv *next;
    size_t users;
    dev_t device;
    ino_t inode;
    pid_t process;
};

extern const char *const pl_table_names[PL_TABLE_COUNT];

bool pl_kv_is_deleted(const pl_kv *kv);
pleach_status pl_kv_failure(const pl_kv *kv, int code, const char *action);

#endif
