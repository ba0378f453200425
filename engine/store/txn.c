#include "engine/store/txn.h"

#include "engine/commit/clock.h"
#include "engine/merge/member_rows.h"
#include "engine/merge/protocol.h"
#include "engine/store/rows.h"
#include "engine/store/store_private.h"

#include <limits.h>

#define COMMITS_PER_LOOK 128 /* For history to collect. */

/* The transactions of this process, to refuse a thread that would wait for itself, even through
 * another handle on the same store. */
static pthread_mutex_t open_mutex = PTHREAD_MUTEX_INITIALIZER;
static pleach *open_txns;

static void forget_open_txns(void)
{
    pthread_mutex_init(&open_mutex, NULL);
    open_txns = NULL;
}

PL_IN_FORKED_CHILD(forget_open_txns)

static bool thread_has_txn(const pl_store *store)
{
    bool found = false;
    pthread_mutex_lock(&open_mutex);
    for (const pleach *open = open_txns; open && !found; open = open->txn.next_open)
        found =
            open->store->dir.kv == store->dir.kv && pthread_equal(open->txn.thread, pthread_self());
    pthread_mutex_unlock(&open_mutex);
    return found;
}

static void list_txn(pleach *txn)
{
    txn->txn.thread = pthread_self();
    pthread_mutex_lock(&open_mutex);
    txn->txn.next_open = open_txns;
    open_txns = txn;
    pthread_mutex_unlock(&open_mutex);
}

static void unlist_txn(const pleach *txn)
{
    pthread_mutex_lock(&open_mutex);
    pleach **link = &open_txns;
    while (*link != txn)
        link = &(*link)->txn.next_open;
    *link = txn->txn.next_open;
    pthread_mutex_unlock(&open_mutex);
}

/* The static functions from here on are called with the store's mutex held. */

static void close_batch_if_done(pl_store *store)
{
    if (store->batch.view && (!store->batch.runs.count || store->is_closed))
        pl_batch_close(&store->batch, store);
}

static pleach_status flush(pl_store *store)
{
    PL_TRY(pl_deferred_apply(store));
    pleach_status rc = pl_batch_flush(&store->batch, store);
    if (!store->is_writing) close_batch_if_done(store);
    return rc;
}

/* Reading from a buffer would hide what has been merged since it began. */
static pleach_status flush_if_stale(pl_store *store)
{
    return store->batch.runs.count && pl_batch_is_stale(&store->batch) ? flush(store) : PLEACH_OK;
}

static void end_writing(pl_store *store)
{
    close_batch_if_done(store);
    store->is_writing = false;
    pthread_cond_signal(&store->write_ended);
}

static pleach_status open_batch(pl_store *store)
{
    pl_batch batch;
    pthread_mutex_unlock(&store->mutex); /* Another process may keep us waiting. */
    pleach_status rc = pl_batch_open(&batch, store);
    pthread_mutex_lock(&store->mutex);
    store->batch = batch;
    return rc;
}

pleach_status pl_txn_begin(pleach **out, pl_store *store)
{
    *out = NULL;
    if (thread_has_txn(store))
        return PL_FAIL(PLEACH_EBUSY, "this thread has a transaction open on the store already");
    if (store->flush_ms && !store->background.running) PL_TRY(pl_background_start(store));
    pthread_mutex_lock(&store->mutex);
    while (store->is_writing)
        pthread_cond_wait(&store->write_ended, &store->mutex);
    pleach_status rc = flush_if_stale(store);
    if (rc == PLEACH_OK) rc = pl_deferred_apply(store);
    pl_deferred_close(store->batch.deferred);
    store->is_writing = true;
    if (rc == PLEACH_OK && !store->batch.view) rc = open_batch(store);
    if (rc == PLEACH_OK) rc = pl_handle_new(out, PL_TRANSACTION, store, store->batch.view);
    if (rc == PLEACH_OK) {
        pl_txn *txn = &(*out)->txn;
        txn->commit = pl_batch_next_commit(&store->batch, store);
        txn->protocol = store->batch.protocol;
        pl_delta_start(&txn->delta, pl_first_row_id(&txn->commit));
        list_txn(*out);
    } else {
        end_writing(store);
    }
    pthread_mutex_unlock(&store->mutex);
    return rc;
}

pleach_status pl_require_role(const pleach *handle, pleach_role role)
{
    pl_member self;
    PL_TRY(pl_member_by_key(&self, handle->tree, handle->store->identity.curve_key));
    return self.role >= role ? PLEACH_OK : pl_refuse_role(&self, role);
}

pleach_status pl_require_protocol_2(const pleach *handle, const char *feature)
{
    unsigned protocol;
    PL_TRY(pl_protocol_of(&protocol, handle->tree));
    if (protocol >= 2) return PLEACH_OK;
    return PL_FAIL(PLEACH_EVERSION,
                   "%s needs protocol 2, and this group is at protocol 1: run `pleach upgrade`",
                   feature);
}

pleach_status pleach_begin(pleach **out, pleach *store)
{
    *out = NULL;
    PL_TRY(pl_require_store(store));
    PL_TRY(pl_txn_begin(out, store->store));
    pleach_status rc =
        store->store->batch.has_committed ? PLEACH_OK : pl_require_role(*out, PLEACH_WRITER);
    if (rc != PLEACH_OK) {
        pleach_rollback(*out);
        *out = NULL;
    }
    return rc;
}

static pleach_status commit(pleach *txn)
{
    pl_store *store = txn->store;
    pl_batch *batch = &store->batch;
    bool first = !batch->runs.count;
    uint64_t now = store->flush_ms ? pl_monotonic_ms() : 0;
    if (first) batch->flush_due = now + store->flush_ms;
    /* A little early, since a flush by the background thread in the midst of a transaction makes
     * for two. */
    bool flush_now = now + store->flush_ms / 8 >= batch->flush_due || txn->txn.also ||
                     store->is_closed || pl_batch_is_stale(batch) ||
                     pl_state_is_large(&batch->view->state);
    PL_TRY(pl_batch_commit(batch, store, &txn->txn, flush_now));
    store->last_commit = batch->tip;
    if (!flush_now && !store->buffer_is_tended) pl_background_wake(&store->background);
    store->buffer_is_tended |= !flush_now;
    store->has_buffered = true;
    return PLEACH_OK;
}

static pleach_status end(pleach *txn, bool keep, pleach_commit_id *id)
{
    pl_store *store = txn->store;
    pleach_status rc = PLEACH_OK;
    unlist_txn(txn);
    pthread_mutex_lock(&store->mutex);
    if (keep) rc = commit(txn);
    if (!keep || rc != PLEACH_OK) {
        pl_batch_roll_back(&store->batch);
        pl_deferred_free(&store->batch.deferred);
    } else if (id) {
        *id = store->last_commit;
    }
    txn->kind = PL_ENDED;
    pl_view_release(txn->view);
    txn->view = NULL;
    end_writing(store);
    bool collects = keep && rc == PLEACH_OK && !store->background.running &&
                    (store->has_backlog || store->last_commit.sequence % COMMITS_PER_LOOK == 0);
    pthread_mutex_unlock(&store->mutex);
    if (collects) pl_collect_some(store, 1);
    pl_handle_release(txn);
    return rc;
}

pleach_status pleach_commit(pleach *txn, pleach_commit_id *id)
{
    if (id) *id = (pleach_commit_id){0};
    if (!txn || txn->kind != PL_TRANSACTION)
        return PL_FAIL(PLEACH_EINVAL, "only a transaction can be committed");
    PL_TRY(pl_refuse_if_inherited(txn->store));
    pleach_status rc = pl_txn_usable(txn);
    if (rc == PLEACH_OK) rc = pl_deferred_write(txn);
    pleach_status ended = end(txn, rc == PLEACH_OK && txn->txn.edits.size, id);
    return rc != PLEACH_OK ? rc : ended;
}

void pleach_rollback(pleach *txn)
{
    if (txn && txn->kind == PL_TRANSACTION && !pl_store_is_inherited(txn->store))
        (void)end(txn, false, NULL);
}

pleach_status pl_store_write_alone(pl_store *store, pl_write_fn work, void *context)
{
    pleach *txn;
    PL_TRY(pl_txn_begin(&txn, store));
    pleach_status rc = pleach_flush(&store->handle);
    if (rc == PLEACH_OK) rc = pl_store_write(store, work, context, NULL);
    pleach_rollback(txn);
    return rc;
}

pleach_status pleach_flush(pleach *store)
{
    PL_TRY(pl_require_store(store));
    if (!store->store->flush_ms) return PLEACH_OK;
    pthread_mutex_lock(&store->store->mutex);
    pleach_status rc = flush(store->store);
    pthread_mutex_unlock(&store->store->mutex);
    return rc;
}

void pl_buffer_close(pl_store *store)
{
    pthread_mutex_lock(&store->mutex);
    store->is_closed = true;
    if (store->flush_ms) (void)flush(store);
    if (!store->is_writing) close_batch_if_done(store);
    pthread_mutex_unlock(&store->mutex);
}

pleach_status pleach_last_commit(pleach_commit_id *out, pleach *store)
{
    *out = (pleach_commit_id){0};
    PL_TRY(pl_require_store(store));
    pthread_mutex_lock(&store->store->mutex);
    *out = store->store->last_commit;
    pthread_mutex_unlock(&store->store->mutex);
    return PLEACH_OK;
}

pleach_status pl_buffer_snapshot(pleach **out, pl_store *store)
{
    *out = NULL;
    if (!store->flush_ms) return PLEACH_OK;
    pthread_mutex_lock(&store->mutex);
    (void)flush_if_stale(store); /* On a full disk, reads go on from the buffer. */
    pleach_status rc = pl_deferred_apply(store);
    if (rc == PLEACH_OK && store->batch.runs.count)
        rc = pl_handle_new(out, PL_SNAPSHOT, store, store->batch.view);
    if (*out) pl_handle_fix(*out, &store->batch.tree, &store->batch.merge_history);
    pthread_mutex_unlock(&store->mutex);
    return rc;
}

int pl_buffer_tick(pl_store *store)
{
    pl_batch *batch = &store->batch;
    if (!store->flush_ms) return -1;
    pthread_mutex_lock(&store->mutex);
    uint64_t now = pl_monotonic_ms();
    /* After a failure the flush stays overdue, so the next commit reports it. */
    if (batch->runs.count && now >= batch->flush_due) (void)flush(store);
    uint64_t wait = batch->flush_due > now ? batch->flush_due - now : store->flush_ms;
    /* One more look after the last commit spares a busy writer waking this thread each time. */
    bool waiting = store->buffer_is_tended = batch->runs.count || store->has_buffered;
    store->has_buffered = false;
    pthread_mutex_unlock(&store->mutex);
    return !waiting ? -1 : wait > INT_MAX ? INT_MAX : (int)wait;
}
