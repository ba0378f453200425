/* The horizon: the version that every commit still to come descends from. It is the intersection of
 * the members' floors. */
#ifndef PL_GC_HORIZON_H
#define PL_GC_HORIZON_H

#include "engine/merge/member_rows.h"
#include "engine/store/store.h"

/* What all that this device has yet to share descends from. `*settled` says that no transaction
 * lowers it, so that it only changes when the store does. `memo` may be NULL. */
pleach_status pl_own_floor(pl_version *out, bool *settled, pl_store *store, pl_kv_txn *tx,
                           pl_floor_memo *memo);

typedef struct pl_member_progress {
    pl_member member;
    bool is_self;
    pl_version held, floor;
} pl_member_progress;

typedef struct pl_horizon {
    pl_target main;
    /* This device, the members, and those whose removal not all of them have acknowledged. */
    PL_ARRAY(pl_member_progress) members;
    pl_version version;
} pl_horizon;

/* Dispose of `out` also after a failure. `memo` is NULL to leave open transactions aside. */
pleach_status pl_horizon_find(pl_horizon *out, pl_store *store, pl_kv_txn *tx, pl_floor_memo *memo);
void pl_horizon_dispose(pl_horizon *horizon);

#endif
