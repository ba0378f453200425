/* Forgetting the commits inside the horizon, in steps that are each one short write. */
#ifndef PL_GC_COLLECT_H
#define PL_GC_COLLECT_H

#include "engine/gc/horizon.h"

/* Takes up to `steps` of automatic collection. A failure only puts it off. */
void pl_collect_some(pl_store *store, size_t steps);

/* Takes all the steps that are due, unless a background thread will. */
void pl_collect_unless_tended(pl_store *store);

/* The same from a background thread. Starts as {0}. */
typedef struct pl_collector {
    pl_floor_memo memo;
    uint64_t looked_at; /* The transaction id. */
    uint64_t resting_until;
} pl_collector;

/* Gives the milliseconds until it should be called again; -1 if only after a write. */
int pl_collector_tick(pl_collector *collector, pl_store *store);
void pl_collector_dispose(pl_collector *collector);

pleach_status pl_keeps_history(bool *out, pl_kv_txn *tx);

#endif
