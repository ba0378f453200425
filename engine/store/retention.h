/* The history that a store keeps although no member needs it: none, all, or that of some days. */
#ifndef PL_STORE_RETENTION_H
#define PL_STORE_RETENTION_H

#include "engine/commit/version.h"
#include "storage/lmdb/kv_txn.h"

#define PL_ALL_DAYS UINT32_MAX

/* 0 for none. */
pleach_status pl_retention_days(uint32_t *out, pl_kv_txn *tx);
pleach_status pl_retention_set(pl_kv_txn *tx, uint32_t days);

/* Comes first in every write, so that the commits which that brings count from today. */
pleach_status pl_retention_tick(pl_kv_txn *tx);

/* Takes the commits that are to be kept out of `version`. */
pleach_status pl_retention_exclude(pl_version *version, pl_kv_txn *tx);

#endif
