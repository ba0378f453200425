/* The history that comes with a state transfer. It gathers in a table of its own, which becomes the
 * DAG when the state transfer is installed. So a store never holds a commit that it cannot pass on,
 * unless every member has acknowledged that one, and a transfer that is cut resumes where it
 * was. */
#ifndef PL_TRANSFER_STAGING_H
#define PL_TRANSFER_STAGING_H

#include "engine/reconcile/manifest.h"

/* Starts as {0}. */
typedef struct pl_staging {
    pl_commit_ids reached; /* For each of the manifest's chains. */
    uint8_t claim[8];      /* The table is for one transfer at a time: the latest to start. */
} pl_staging;

/* Keeps what an earlier transfer has left, as far as it fits `manifest`. */
pleach_status pl_staging_start(pl_staging *staging, pl_kv_txn *tx, const pl_manifest *manifest);

/* Takes the runs of each chain in order. */
pleach_status pl_staging_add(pl_staging *staging, pl_kv_txn *tx, const pl_manifest *manifest,
                             const pl_types *types, pl_bytes record);

/* PLEACH_EUNREACHABLE unless all of it is there. */
pleach_status pl_staging_require_all(const pl_staging *staging, pl_kv_txn *tx,
                                     const pl_manifest *manifest);

pleach_status pl_staging_discard(pl_kv_txn *tx);

#endif
