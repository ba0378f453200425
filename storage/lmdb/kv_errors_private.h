/* LMDB's error codes, as causes that a user can act on. */
#ifndef PL_LMDB_KV_ERRORS_PRIVATE_H
#define PL_LMDB_KV_ERRORS_PRIVATE_H

#include "storage/lmdb/kv_private.h"

/* `code` is LMDB's. */
pleach_status pl_kv_failure(const pl_kv *kv, int code, const char *action);
pleach_status pl_kv_open_failure(const pl_kv *kv, int code);
pleach_status pl_lmdb_check_version(void);

#endif
