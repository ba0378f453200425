/* pleach_gc(): giving up all that a store can do without. */
#include "engine/gc/collect.h"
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
