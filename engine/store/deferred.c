#include "engine/store/deferred.h"

#include "engine/store/rows.h"
#include "engine/store/store_private.h"

#include <stdlib.h>

void *pl_deferred_get(pleach *txn, const pl_deferred_class *kind)
{
    pl_deferred **deferred = &txn->store->batch.deferred;
    if (*deferred && (*deferred)->kind != kind) pl_deferred_free(deferred);
    if (!*deferred && (*deferred = calloc(1, kind->size))) (*deferred)->kind = kind;
    return *deferred;
}

static pl_deferred *if_open(const pl_batch *batch, const pl_deferred_class *kind)
{
    pl_deferred *deferred = batch->deferred;
    return deferred && deferred->kind == kind && deferred->is_open ? deferred : NULL;
}

void *pl_deferred_enter(pleach *db, const pl_deferred_class *kind)
{
    pl_store *store = db->store;
    const pl_batch *batch = &store->batch;
    if (pl_store_is_inherited(store)) return NULL;
    if (db->kind == PL_TRANSACTION) return if_open(batch, kind);
    if (db->kind != PL_STORE || !store->flush_ms) return NULL;
    pthread_mutex_lock(&store->mutex);
    pl_deferred *deferred = store->is_writing ? NULL : if_open(batch, kind);
    if (deferred && pl_batch_has_room(batch) && !pl_batch_is_stale(batch)) return deferred;
    pthread_mutex_unlock(&store->mutex);
    return NULL;
}

void pl_deferred_leave(pleach *db)
{
    if (db->kind == PL_STORE) pthread_mutex_unlock(&db->store->mutex);
}

pl_state *pl_deferred_state(pl_store *store)
{
    return &store->batch.view->state;
}

pl_commit pl_deferred_next_commit(pl_store *store)
{
    return pl_batch_next_commit(&store->batch, store);
}

pleach_status pl_deferred_append(pl_store *store, pl_commit *commit)
{
    PL_TRY(pl_batch_append(&store->batch, commit));
    store->last_commit = commit->id;
    return PLEACH_OK;
}

pleach_status pl_deferred_write(pleach *txn)
{
    pl_deferred *deferred = txn->store->batch.deferred;
    if (!deferred || !deferred->is_pending) return PLEACH_OK;
    deferred->is_pending = false;
    pleach_status rc = deferred->kind->write(deferred, txn);
    if (rc == PLEACH_OK) return rc;
    deferred->is_open = false;
    return pl_txn_fail(txn, rc);
}

pleach_status pl_deferred_apply(pl_store *store)
{
    pl_batch *batch = &store->batch;
    if (store->is_writing || !batch->deferred || !batch->deferred->is_pending) return PLEACH_OK;
    pleach_status rc = batch->deferred->kind->apply(batch->deferred, &batch->view->state);
    if (rc != PLEACH_OK) {
        pl_batch_roll_back(batch);
        return rc;
    }
    batch->deferred->is_pending = false;
    pl_batch_freeze(batch, 1);
    return PLEACH_OK;
}

void pl_deferred_close(pl_deferred *deferred)
{
    if (deferred) deferred->is_open = false;
}

void pl_deferred_free(pl_deferred **deferred)
{
    if (*deferred) (*deferred)->kind->dispose(*deferred);
    free(*deferred);
    *deferred = NULL;
}
