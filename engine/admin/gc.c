/* Giving up all that a store can do without, and choosing the history that it keeps. */
#include "engine/dag/garbage.h"
#include "engine/gc/collect.h"
#include "engine/merge/old_values.h"
#include "engine/store/full_disk.h"
#include "engine/store/retention.h"
#include "engine/transfer/fetch.h"
#include "storage/directory/spool.h"
#include "storage/lmdb/repack.h"
#include "storage/tree/chunker.h"

#include <pleach/history.h>

/* Of what a state transfer that was cut short has left. */
static pleach_status let_go(pl_kv_txn *tx, void *context)
{
    const pleach_gc_options *options = context;
    tx->frees = true;
    PL_TRY(pl_staging_discard(tx));
    return options->forget_original ? pl_ref_delete(tx, PL_REF(PL_ORIGINAL)) : PLEACH_OK;
}

static pleach_status prune_ref(pl_kv_txn *tx, const pl_ref *ref, pl_target *target)
{
    pl_draft merge_history;
    pl_draft_init(&merge_history, tx, &target->merge_history);
    pleach_status rc = pl_old_values_prune(&merge_history, pl_bytes_of(NULL, 0));
    if (rc == PLEACH_OK && merge_history.edits) {
        rc = pl_tree_save(&target->merge_history, tx, &merge_history.tree);
        if (rc == PLEACH_OK) rc = pl_target_save(tx, ref, target);
    }
    pl_draft_dispose(&merge_history);
    return rc;
}

/* Collecting leaves the old values that tags and branches hold. */
static pleach_status prune_old_values(pl_kv_txn *tx, void *context)
{
    pl_refs refs = {0};
    pl_target main;
    (void)context;
    tx->frees = true;
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK) rc = prune_ref(tx, PL_REF(PL_MAIN_REF), &main);
    if (rc == PLEACH_OK) rc = pl_refs_load(&refs, tx);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++)
        rc = prune_ref(tx, &refs.items[i].ref, &refs.items[i].target);
    pl_refs_dispose(&refs);
    pl_target_dispose(&main);
    return rc == PLEACH_OK ? pl_garbage_add_none(tx) : rc;
}

/* Refilling pages takes room first, and is worth nothing that the store would give up for it. */
static pleach_status repack(pl_store *store)
{
    pleach_status rc = pl_kv_write(pl_store_kv(store), pl_kv_repack, NULL);
    if (rc == PLEACH_OK) pl_store_dir_signal(pl_store_files(store), NULL);
    return rc == PLEACH_EFULL ? PLEACH_OK : rc;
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
    PL_TRY(pl_store_write(store->store, prune_old_values, NULL, NULL));
    PL_TRY(pl_garbage_free(&(bool){false}, pl_store_kv(store->store)));
    return repack(store->store);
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
