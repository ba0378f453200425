/* LMDB tells who is alive by POSIX locks on its lock file: byte 0 while a process has it open, and
 * the byte at its id while it may have readers. */
#ifndef PL_LMDB_KV_LOCKS_PRIVATE_H
#define PL_LMDB_KV_LOCKS_PRIVATE_H

#include "storage/lmdb/kv_private.h"

pleach_status pl_kv_reserve_lock_file(const pl_kv *kv);

/* Call for each environment, before its first transaction. */
pleach_status pl_kv_secure_locks(pl_kv *kv, MDB_env *env);

/* Whether a live process is making the commit with this id, which LMDB does not tell. */
void pl_kv_mark_committing(const pl_kv *kv, uint64_t txn_id, bool is_committing);
bool pl_kv_is_committing(const pl_kv *kv, uint64_t txn_id);

#endif
