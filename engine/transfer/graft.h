/* Adding a state transfer's commits to the DAG, which keeps its own and their places. */
#ifndef PL_TRANSFER_GRAFT_H
#define PL_TRANSFER_GRAFT_H

#include "engine/reconcile/manifest.h"

/* Files the commits that the sender has collected. They are collected here too from then on. */
pleach_status pl_graft_collected(pl_kv_txn *tx, const pl_manifest *manifest);

/* Files those that it retains, from the spare table. All that it has collected must be here. */
pleach_status pl_graft_retained(pl_kv_txn *tx, const pl_manifest *manifest);

#endif
