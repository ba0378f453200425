/* Giving up all that a store can do without, and choosing the history that it keeps. */
#include "engine/gc/collect.h"
#include "engine/store/retention.h"
#include "engine/transfer/fetch.h"
#include "storage/directory/spool.h"
#include "storage/lmdb/repack.h"

#include <pleach/history.h>

/* Of what a state transfer that was cut short has left. */
static pleach_status let_go(pl_kv_txn *tx, void *context)
{
    const pleach_gc_options *options = context;
    PL_TRY(pl_staging_discard(tx));
    return options->forget_original ? pl_ref_delete(tx, PL_REF(PL_ORIGINAL)) : PLEACH_OK;
}

pleach_status pleach_gc(uint64_t *collected, pleach *store, const pleach_gc_options *options)
{
    pleach_gc_options chosen = PLEACH_GC_OPTIONS_INIT;
    if (collected) *collected = 0;
    PL_TRY(pl_options_read(&chosen, sizeof chosen, options));
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_transfer_pins_release(store->store));
    PL_TRY(pl_spool_clear(pl_store_files(store->store)->path, NULL));
    PL_TRY(pl_store_write(store->store, let_go, &chosen, NULL));
    PL_TRY(pl_collect_all(collected, store->store));
    return pl_store_write(store->store, pl_kv_repack, NULL, NULL);
}

static pleach_status write_retention(pl_kv_txn *tx, void *days)
{
    return pl_retention_set(tx, *(const uint32_t *)days);
}

static pleach_status keep_days(pleach *store, uint32_t days)
{
    PL_TRY(pleach_flush(store));
    return pl_store_write(store->store, write_retention, &days, NULL);
}

pleach_status pleach_keep_history(pleach *store, bool keep)
{
    return keep_days(store, keep ? PL_ALL_DAYS : 0);
}

pleach_status pleach_keep_history_days(pleach *store, unsigned days)
{
    if (days <= PLEACH_MAX_HISTORY_DAYS) return keep_days(store, days);
    return PL_FAIL(PLEACH_ELIMIT, "%u days of history are over the limit of %d", days,
                   PLEACH_MAX_HISTORY_DAYS);
}
