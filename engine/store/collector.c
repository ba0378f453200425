#include "engine/store/collector.h"

#include "engine/store/store_private.h"

#define REST_MS 250
#define PAUSE_MS 2 /* Between steps, for writers to get in. */

static bool step_by_itself(pl_store *store, pl_floor_memo *memo)
{
    bool more = store->collect_step(store, memo);
    store->collection_due = store->has_backlog = more;
    return more;
}

void pl_collect_some(pl_store *store, size_t steps)
{
    pl_floor_memo memo = {0};
    while (steps-- && step_by_itself(store, &memo))
        continue;
    pl_version_dispose(&memo.below_own_tip);
}

void pl_collect_unless_tended(pl_store *store, size_t steps)
{
    if (store->background.running)
        pl_background_wake(&store->background);
    else
        pl_collect_some(store, steps);
}

int pl_collector_tick(pl_collector *collector, pl_store *store)
{
    uint64_t now = pl_monotonic_ms(), txn_id = pl_kv_last_txn_id(store->dir.kv);
    if (!collector->looked_at) { /* A store that is opened only to be read stays as it is. */
        collector->looked_at = txn_id;
        collector->resting_until = now + REST_MS;
    }
    if (txn_id == collector->looked_at && !store->collection_due) return -1;
    if (now < collector->resting_until) return (int)(collector->resting_until - now);
    collector->looked_at = txn_id;
    int rest = step_by_itself(store, &collector->memo) ? PAUSE_MS : REST_MS;
    collector->resting_until = pl_monotonic_ms() + (uint64_t)rest;
    return rest;
}

void pl_collector_dispose(pl_collector *collector)
{
    pl_version_dispose(&collector->memo.below_own_tip);
}
