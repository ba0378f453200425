/* A watch that keeps up is through with a snapshot sooner than this many writes. */
#include "engine/store/store_private.h"
#define TOLERATED_LAG 4

pleach_status pl_movable_snapshot(pleach **out, pl_store *store)
{
    pl_movables *all = &store->movables;
    PL_TRY(pl_durable_snapshot(out, store));
    pthread_mutex_lock(&all->mutex);
    (*out)->movable = (pl_movable){.is_movable = true, .next = all->first};
    all->first = *out;
    pthread_mutex_unlock(&all->mutex);
    return PLEACH_OK;
}

void pl_movable_dispose(pleach *snapshot)
{
    pl_movables *all = &snapshot->store->movables;
    pthread_mutex_lock(&all->mutex);
    pleach **link = &all->first;
    while (*link != snapshot)
        link = &(*link)->movable.next;
    *link = snapshot->movable.next;
    pthread_mutex_unlock(&all->mutex);
    snapshot->view->tx.overlay = NULL;
    pl_overlay_free(snapshot->movable.overlay);
    snapshot->movable = (pl_movable){0};
}

void pl_handle_set_idle(pleach *handle, bool is_idle)
{
    if (!handle || !handle->movable.is_movable || pl_store_is_inherited(handle->store)) return;
    pthread_mutex_lock(&handle->store->movables.mutex);
    if (is_idle)
        handle->movable.idle_references++;
    else
        handle->movable.idle_references--;
    pthread_mutex_unlock(&handle->store->movables.mutex);
}

pleach_status pl_handle_wake(pleach *handle)
{
    if (!handle || !handle->movable.is_movable) return PLEACH_OK;
    pl_kv_txn *tx = &handle->view->tx;
    pthread_mutex_lock(&handle->store->movables.mutex);
    pleach_status rc = !tx->kv         ? pl_kv_begin_read(tx, handle->store->dir.kv)
                       : tx->is_paused ? pl_kv_txn_resume(tx)
                                       : PLEACH_OK;
    tx->overlay = handle->movable.overlay;
    pthread_mutex_unlock(&handle->store->movables.mutex);
    return rc;
}

static pleach_status advance(pleach *snapshot, uint64_t txn_id)
{
    pl_movable *movable = &snapshot->movable;
    pl_view *view = snapshot->view;
    if (movable->idle_references != snapshot->references || !view->tx.kv || view->tx.is_paused ||
        txn_id < pl_kv_txn_id(&view->tx) + TOLERATED_LAG)
        return PLEACH_OK;
    if (!movable->overlay)
        PL_TRY(pl_overlay_new(&movable->overlay, &view->tx,
                              (pl_id[]){view->target.root, view->target.merge_history}, 2));
    return pl_overlay_advance(movable->overlay, &view->tx, txn_id);
}

/* One that cannot be moved keeps its reader until the next try. */
void pl_movables_advance(pl_store *store, uint64_t txn_id)
{
    pthread_mutex_lock(&store->movables.mutex);
    for (pleach *snapshot = store->movables.first; snapshot; snapshot = snapshot->movable.next)
        (void)advance(snapshot, txn_id);
    pthread_mutex_unlock(&store->movables.mutex);
}
