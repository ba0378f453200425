#include "engine/commit/clock.h"
#include "engine/dag/dag.h"
#include "engine/dag/meta.h"
#include "engine/merge/merger.h"
#include "engine/merge/protocol.h"
#include "engine/store/labels.h"
#include "engine/store/own_writer.h"
#include "engine/store/store_private.h"

#include <stdlib.h>

static pl_bytes ref_name(const pl_store *store)
{
    return pl_bytes_of(store->current_ref.name, strlen(store->current_ref.name));
}

static pl_bytes writer_key(uint8_t room[8], uint64_t writer)
{
    pl_store_be(room, writer, sizeof writer);
    return pl_bytes_of(room, sizeof writer);
}

/* The store carries on with its writer only if nothing hints that a copy of it may do so too.
 * Two chains of one writer still merge correctly; this keeps them rare. */
static pleach_status find_own_tip(pl_batch *batch, pl_store *store)
{
    pl_kv_txn *tx = &batch->view->tx;
    pl_chains chains = {0};
    pl_own_writer own;
    pl_bytes is_whole;
    uint8_t key[8];
    bool is_own;
    pl_watermark watermark =
        store->current_ref.kind ? (pl_watermark){0} : pl_store_dir_watermark(&store->dir);
    PL_TRY(pl_own_writer_load(&own, tx, PL_META_WRITER, ref_name(store)));
    if (!own.tip.sequence) return PLEACH_OK;
    PL_TRY(pl_store_dir_recognise(&is_own, &store->dir, own.fingerprint));
    batch->is_copy = !is_own || (watermark.sequence && (watermark.writer != own.tip.writer ||
                                                        watermark.sequence > own.tip.sequence));
    /* Peers may have dropped openings of a writer that the first release started. */
    PL_TRY(pl_meta_get(&is_whole, tx, PL_META_WHOLE_OPENINGS, writer_key(key, own.tip.writer)));
    if (batch->is_copy || !is_whole.data) return PLEACH_OK;
    pleach_status rc = pl_chains_of(&chains, tx, own.tip.writer);
    if (rc == PLEACH_OK && chains.count == 1 && pl_same_commit(&chains.items[0].tip.id, &own.tip))
        batch->tip = own.tip;
    free(chains.items);
    return rc;
}

void pl_batch_freeze(pl_batch *batch, unsigned writers)
{
    bool only = atomic_load(&batch->view->references) == writers;
    batch->tree = pl_draft_freeze(&batch->view->state.rows, only);
    batch->merge_history = pl_draft_freeze(&batch->view->state.merge_history, only);
}

void pl_batch_roll_back(pl_batch *batch)
{
    pl_draft_restore(&batch->view->state.rows, &batch->tree);
    pl_draft_restore(&batch->view->state.merge_history, &batch->merge_history);
}

pleach_status pl_batch_open(pl_batch *batch, pl_store *store)
{
    *batch = (pl_batch){0};
    PL_TRY(pl_store_dir_lock(&store->dir));
    pleach_status rc = pl_view_open(&batch->view, store);
    if (rc == PLEACH_OK) rc = find_own_tip(batch, store);
    if (rc == PLEACH_OK) rc = pl_stored_clock_read(&batch->stored_clock, &batch->view->tx, 0);
    if (rc == PLEACH_OK) rc = pl_protocol_of(&batch->protocol, &batch->view->state.rows.tree);
    if (rc == PLEACH_OK) {
        pl_batch_freeze(batch, 1);
        batch->time = batch->view->target.time;
    } else {
        pl_batch_close(batch, store);
    }
    return rc;
}

static void drop_runs(pl_batch *batch, size_t kept)
{
    while (batch->runs.count > kept)
        pl_run_dispose(&batch->runs.items[--batch->runs.count]);
}

void pl_batch_close(pl_batch *batch, pl_store *store)
{
    drop_runs(batch, 0);
    free(batch->runs.items);
    pl_deferred_free(&batch->deferred);
    pl_view_release(batch->view);
    *batch = (pl_batch){0};
    pl_store_dir_unlock(&store->dir);
}

bool pl_batch_is_stale(const pl_batch *batch)
{
    return pl_kv_txn_is_outdated(&batch->view->tx);
}

pl_commit pl_batch_next_commit(pl_batch *batch, const pl_store *store)
{
    pl_commit commit = {.id = batch->tip, .salt = store->salt};
    pl_commit_set_time(&commit, batch->protocol >= 2 ? &batch->stored_clock.clock : NULL,
                       batch->time, batch->stored_clock.latest);
    if (commit.id.sequence++ == 0)
        commit.id.writer = pl_writer_id(&store->identity.device, commit.time, commit.salt);
    return commit;
}

typedef struct flush_job {
    pl_batch *batch;
    pl_store *store;
    const pl_tree *tree;
    const pl_txn *txn;
} flush_job;

static pleach_status merge_batch(pl_merger *merger, const flush_job *job)
{
    const pl_batch *batch = job->batch;
    bool replay = batch->must_replay || merger->target.commits != batch->view->target.commits ||
                  merger->target.epoch != batch->view->target.epoch;
    pl_treatment treatment = replay                  ? PL_APPLY
                             : batch->has_operations ? PL_OPERATIONS_ONLY
                                                     : PL_FILE_ONLY;
    for (size_t i = 0; i < batch->runs.count; i++)
        PL_TRY(pl_merger_add(merger, &batch->runs.items[i], PL_NO_KEY, treatment));
    if (!replay) {
        merger->state.rows.tree.root = job->tree->root;
        merger->state.rows.tree.draft = job->tree->draft;
    }
    return pl_merger_finish(merger);
}

static pleach_status write_batch(pl_kv_txn *tx, void *context)
{
    const flush_job *job = context;
    const pl_batch *batch = job->batch;
    pl_store *store = job->store;
    pl_own_writer own = {store->dir.fingerprint, batch->runs.items[batch->runs.count - 1].last.id};
    pl_merger merger;
    uint8_t key[8];
    if (batch->is_copy) PL_TRY(pl_original_note_copy(tx));
    if (!batch->runs.items[0].previous.sequence)
        PL_TRY(pl_meta_put(tx, PL_META_WHOLE_OPENINGS, writer_key(key, own.tip.writer),
                           pl_bytes_of("\1", 1)));
    pleach_status rc =
        pl_merger_begin(&merger, pl_store_merge_context(store), tx, &store->current_ref);
    if (rc == PLEACH_OK) rc = merge_batch(&merger, job);
    pl_merger_dispose(&merger);
    PL_TRY(rc);
    PL_TRY(pl_own_writer_save(tx, PL_META_WRITER, ref_name(store), &own));
    return job->txn && job->txn->also ? job->txn->also(tx, job->txn->also_context) : PLEACH_OK;
}

static pleach_status flush(flush_job job)
{
    pl_batch *batch = job.batch;
    pl_watermark watermark = {0};
    if (!batch->runs.count) return PLEACH_OK;
    for (size_t i = 0; i < batch->runs.count; i++) {
        pl_run *run = &batch->runs.items[i];
        pl_sign(run->signature, &job.store->identity, PL_SIGNS_COMMIT, run->last.id.hash);
        watermark = (pl_watermark){run->last.id.writer, run->last.id.sequence};
    }
    /* A batch of one transaction ends with it, whether this succeeds or not. */
    bool is_done = job.txn && batch->runs.count == 1 && atomic_load(&batch->view->references) == 2;
    PL_TRY(pl_store_write_past(job.store, (pl_own_reader){&batch->view->tx, is_done}, write_batch,
                               &job, job.store->current_ref.kind ? NULL : &watermark));
    drop_runs(batch, 0);
    batch->must_replay = true;
    batch->is_copy = false;
    return PLEACH_OK;
}

pleach_status pl_batch_flush(pl_batch *batch, pl_store *store)
{
    return flush((flush_job){batch, store, &batch->tree, NULL});
}

static pleach_status start_run(pl_batch *batch, const pl_store *store, uint64_t writer)
{
    const pl_commit_ids *heads = &batch->view->target.heads;
    PL_TRY(PL_PUSH(&batch->runs, ((pl_run){.previous = batch->tip})));
    pl_run *run = &batch->runs.items[batch->runs.count - 1];
    /* One run that has filled up is likely to be followed by another. */
    if (batch->runs.count > 1 && !pl_buf_reserve(&run->body, PL_FULL_RUN_SIZE + PL_SMALL_RUN_SIZE))
        return PL_NO_MEMORY();
    if (!run->previous.sequence) {
        run->previous.writer = writer;
        memcpy(run->previous.hash, &store->identity.device, sizeof run->previous.hash);
    }
    for (size_t i = 0; i < heads->count && !batch->has_committed; i++)
        if (!pl_same_commit(&heads->items[i], &run->previous))
            PL_TRY(PL_PUSH(&run->parents, heads->items[i]));
    return PLEACH_OK;
}

bool pl_batch_has_room(const pl_batch *batch)
{
    const pl_run *run = batch->runs.count ? &batch->runs.items[batch->runs.count - 1] : NULL;
    return run && run->count < PL_MAX_RUN_COMMITS && run->body.size < PL_FULL_RUN_SIZE;
}

pleach_status pl_batch_append(pl_batch *batch, pl_commit *commit)
{
    PL_TRY(pl_run_append(&batch->runs.items[batch->runs.count - 1], commit));
    batch->tip = commit->id;
    batch->time = commit->time;
    return PLEACH_OK;
}

pleach_status pl_batch_commit(pl_batch *batch, pl_store *store, pl_txn *txn, bool flush_now)
{
    pl_draft *draft = &batch->view->state.rows;
    size_t runs_before = batch->runs.count;
    pleach_status rc = PLEACH_OK;
    if (txn->once.key) PL_TRY(pl_once_finish(txn));
    flush_now |= txn->once.key != 0;
    batch->must_replay |= txn->fills_merge_history;
    batch->has_operations |= txn->has_operations;
    txn->commit.delta = pl_buf_bytes(&txn->edits);
    /* A commit that may have to be taken back gets a run of its own. */
    if (flush_now || !pl_batch_has_room(batch)) rc = start_run(batch, store, txn->commit.id.writer);
    if (rc == PLEACH_OK)
        rc = pl_run_append(&batch->runs.items[batch->runs.count - 1], &txn->commit);
    if (rc == PLEACH_OK && flush_now) rc = flush((flush_job){batch, store, &draft->tree, txn});
    if (rc != PLEACH_OK) {
        drop_runs(batch, runs_before);
        return rc;
    }
    batch->tip = txn->commit.id;
    batch->time = txn->commit.time;
    batch->has_committed = true;
    pl_batch_freeze(batch, 2); /* The batch and the transaction. */
    return PLEACH_OK;
}
