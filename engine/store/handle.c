#include "engine/store/handle.h"

#include "engine/dag/dag.h"
#include "engine/merge/member_rows.h"
#include "engine/store/rows.h"
#include "engine/store/store_private.h"
#include "engine/store/txn.h"

#include <stdlib.h>

static void free_view(pl_view *view)
{
    if (!view) return;
    pl_state_dispose(&view->state);
    pl_target_dispose(&view->target);
    pl_kv_txn_end(&view->tx);
    free(view);
}

/* A view that has been used before keeps its target and state, unless the store has changed. */
static pleach_status bring_up_to_date(pl_view *view, pl_store *store)
{
    PL_TRY(view->tx.kv ? pl_kv_txn_resume(&view->tx) : pl_kv_begin_read(&view->tx, store->dir.kv));
    if (view->txn_id == pl_kv_txn_id(&view->tx)) return PLEACH_OK;
    view->txn_id = pl_kv_txn_id(&view->tx);
    pl_target_dispose(&view->target);
    PL_TRY(pl_target_load(&view->target, &view->tx, &store->current_ref));
    pl_state_dispose(&view->state);
    pl_state_init(&view->state, store->types, &view->tx, &view->target);
    if (view->target.commits || !store->current_ref.kind) return PLEACH_OK;
    return PL_FAIL(PLEACH_ENOTFOUND, "there is no branch '%s'", store->current_ref.name);
}

pleach_status pl_view_open(pl_view **out, pl_store *store)
{
    pl_view *view = atomic_exchange(&store->spare_view, NULL);
    *out = NULL;
    if (!view && !(view = calloc(1, sizeof *view))) return PL_NO_MEMORY();
    pleach_status rc = bring_up_to_date(view, store);
    if (rc != PLEACH_OK) {
        free_view(view);
        return rc;
    }
    view->store = store;
    atomic_init(&view->references, 1);
    *out = view;
    return PLEACH_OK;
}

pl_view *pl_view_retain(pl_view *view)
{
    atomic_fetch_add(&view->references, 1);
    return view;
}

void pl_view_release(pl_view *view)
{
    if (!view || atomic_fetch_sub(&view->references, 1) != 1) return;
    if (!pl_state_is_at(&view->state, &view->target)) {
        pl_state_dispose(&view->state);
        view->txn_id = 0;
    }
    pl_kv_txn_pause(&view->tx);
    free_view(atomic_exchange(&view->store->spare_view, view));
}

pleach_status pl_handle_new(pleach **out, pl_handle_kind kind, pl_store *store, pl_view *view)
{
    pleach *handle = *out = atomic_exchange(&store->spare_handle, NULL);
    if (!handle && !(handle = *out = calloc(1, sizeof *handle))) return PL_NO_MEMORY();
    handle->kind = kind;
    handle->store = store;
    atomic_fetch_add(&store->handles, 1);
    handle->view = pl_view_retain(view);
    handle->tree = kind == PL_TRANSACTION ? &view->state.rows.tree : &handle->fixed[0];
    handle->merge_history =
        kind == PL_TRANSACTION ? &view->state.merge_history.tree : &handle->fixed[1];
    atomic_init(&handle->references, 1);
    pl_cursor_reuse(&handle->cursor, handle->tree);
    return PLEACH_OK;
}

void pl_handle_fix(pleach *snapshot, const pl_tree *tree, const pl_tree *merge_history)
{
    snapshot->fixed[0] = *tree;
    snapshot->fixed[1] = *merge_history;
}

/* Empties the buffers, and frees those of `kept` bytes or more. */
static void clear_buffers(pleach *handle, size_t kept)
{
    pl_txn *txn = &handle->txn;
    pl_buf *buffers[] = {&handle->key,       &handle->value,
                         &handle->known_map, &handle->cursor.large_value,
                         &txn->edits,        &txn->delta.key};
    for (size_t i = 0; i < PL_COUNT(buffers); i++)
        pl_buf_reset(buffers[i], kept);
}

static void free_handle(pleach *handle)
{
    if (!handle) return;
    clear_buffers(handle, 0);
    pl_cursor_dispose(&handle->cursor);
    pl_extensions_free(&handle->txn.extensions);
    free(handle);
}

void pl_handle_release(pleach *handle)
{
    if (!handle || pl_store_is_inherited(handle->store) ||
        atomic_fetch_sub(&handle->references, 1) != 1)
        return;
    pl_store *store = handle->store;
    pl_txn *txn = &handle->txn;
    if (handle->movable.is_movable) pl_movable_dispose(handle);
    pl_view_release(handle->view);
    clear_buffers(handle, PL_SPARE_BUFFER_LIMIT);
    (void)pl_extensions_finish(txn->extensions, handle);
    if (txn->failure) free(txn->failure);
    txn->failure = NULL;
    txn->also = NULL;
    txn->label = (pl_label){0};
    txn->once = (pl_once){0};
    txn->has_failed = txn->fills_merge_history = txn->has_operations = false;
    free_handle(atomic_exchange(&store->spare_handle, handle));
    pl_store_drop_handle(store);
}

void pl_spares_free(pl_store *store)
{
    free_handle(store->spare_handle);
    free_view(store->spare_view);
}

pleach_status pl_require_store(const pleach *handle)
{
    if (handle && handle->kind == PL_STORE) return pl_refuse_if_inherited(handle->store);
    return PL_FAIL(PLEACH_EINVAL, handle ? "this call takes a store, not a transaction or snapshot"
                                         : "the store is NULL");
}

pleach_status pl_require_main(const pleach *handle)
{
    PL_TRY(pl_require_store(handle));
    if (!handle->store->current_ref.kind) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL, "this works on main, not on the branch '%s'",
                   handle->store->current_ref.name);
}

pleach_status pl_durable_snapshot(pleach **out, pl_store *store)
{
    pl_view *view;
    *out = NULL;
    PL_TRY(pl_view_open(&view, store));
    pleach_status rc = pl_handle_new(out, PL_SNAPSHOT, store, view);
    if (rc == PLEACH_OK)
        pl_handle_fix(*out, &view->state.rows.tree, &view->state.merge_history.tree);
    pl_view_release(view);
    return rc;
}

pleach_status pleach_snapshot(pleach **out, pleach *store)
{
    *out = NULL;
    PL_TRY(pl_require_store(store));
    PL_TRY(pl_buffer_snapshot(out, store->store));
    return *out ? PLEACH_OK : pl_durable_snapshot(out, store->store);
}

pleach_status pl_read_begin(pleach **out, pleach *db)
{
    *out = NULL;
    if (!db || db->kind == PL_STORE) return pleach_snapshot(out, db);
    PL_TRY(pl_txn_usable(db));
    if (db->kind == PL_TRANSACTION) PL_TRY(pl_deferred_write(db));
    atomic_fetch_add(&db->references, 1);
    pleach_status rc = pl_handle_wake(db);
    if (rc == PLEACH_OK)
        *out = db;
    else
        atomic_fetch_sub(&db->references, 1);
    return rc;
}

void pleach_close(pleach *handle)
{
    if (handle && handle->kind == PL_STORE)
        pl_store_close(handle->store);
    else if (handle && handle->kind == PL_TRANSACTION)
        pleach_rollback(handle);
    else
        pl_handle_release(handle);
}

const pl_types *pl_handle_types(const pleach *handle)
{
    return handle->store->types;
}

void *pl_handle_types_context(const pleach *handle)
{
    return handle->store->types_context;
}

pleach_status pl_author_name(char out[PLEACH_MAX_NAME_SIZE + 1], pleach *handle, uint64_t writer)
{
    pl_member member;
    pl_device device = handle->store->identity.device;
    /* A writer that is not in the DAG yet is this store's, with its first commits unflushed. */
    pleach_status rc = pl_dag_device(&device, handle->tree->tx, writer);
    if (rc != PLEACH_ENOTFOUND) PL_TRY(rc);
    PL_TRY(pl_member_by_device(&member, handle->tree, &device));
    memcpy(out, member.name, sizeof member.name);
    return PLEACH_OK;
}
