#include "engine/log.h"
#include "engine/store.h"

#include <stdlib.h>

pleach_status pl_view_open(pl_view **out, pl_store *store)
{
    pl_view *view = calloc(1, sizeof *view);
    *out = NULL;
    if (!view) return PL_NO_MEMORY();
    atomic_init(&view->references, 1);
    pleach_status rc = pl_tx_read(&view->tx, store->folder.kv);
    if (rc == PLEACH_OK) rc = pl_head_load(&view->head, &view->tx, &store->line);
    if (rc == PLEACH_OK && store->line.kind && !view->head.commits)
        rc = PL_FAIL(PLEACH_ENOTFOUND, "there is no branch '%s'", store->line.name);
    pl_state_init(&view->state, store->types, &view->tx, &view->head);
    if (rc == PLEACH_OK)
        *out = view;
    else
        pl_view_release(view);
    return rc;
}

pl_view *pl_view_retain(pl_view *view)
{
    atomic_fetch_add(&view->references, 1);
    return view;
}

void pl_view_release(pl_view *view)
{
    if (!view || atomic_fetch_sub(&view->references, 1) != 1) return;
    pl_state_dispose(&view->state);
    pl_head_dispose(&view->head);
    pl_tx_end(&view->tx);
    free(view);
}

pleach_status pl_handle_new(pleach **out, pl_handle_kind kind, pl_store *store, pl_view *view)
{
    pleach *handle = *out = calloc(1, sizeof *handle);
    if (!handle) return PL_NO_MEMORY();
    handle->kind = kind;
    handle->store = store;
    handle->view = pl_view_retain(view);
    handle->tree = kind == PL_TRANSACTION ? &view->state.rows.tree : &handle->fixed[0];
    handle->annex = kind == PL_TRANSACTION ? &view->state.annex.tree : &handle->fixed[1];
    atomic_init(&handle->references, 1);
    pl_cursor_init(&handle->cursor, handle->tree);
    return PLEACH_OK;
}

void pl_handle_fix(pleach *snapshot, const pl_tree *tree, const pl_tree *annex)
{
    snapshot->fixed[0] = *tree;
    snapshot->fixed[1] = *annex;
}

void pl_handle_release(pleach *handle)
{
    if (!handle || atomic_fetch_sub(&handle->references, 1) != 1) return;
    pl_cursor_dispose(&handle->cursor);
    pl_view_release(handle->view);
    const pl_txn *txn = &handle->txn;
    void *owned[] = {handle->key.data,        handle->value.data,  handle->known_map.data,
                     txn->edits.data,         txn->delta.key.data, txn->spoiled,
                     txn->last_sequence.data, txn->parents.data,   txn->encoded.data,
                     txn->removed.data,       txn->slot.data,      txn->heads.stamps.items};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    free(handle);
}

pleach_status pl_require_store(const pleach *handle)
{
    if (handle && handle->kind == PL_STORE) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL, handle ? "this call takes a store, not a transaction or snapshot"
                                         : "the store is NULL");
}

pleach_status pl_require_main(const pleach *handle)
{
    PL_TRY(pl_require_store(handle));
    if (!handle->store->line.kind) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL, "this works on main, not on the branch '%s'",
                   handle->store->line.name);
}

pleach_status pl_durable_snapshot(pleach **out, pl_store *store)
{
    pl_view *view;
    *out = NULL;
    PL_TRY(pl_view_open(&view, store));
    pleach_status rc = pl_handle_new(out, PL_SNAPSHOT, store, view);
    if (rc == PLEACH_OK) pl_handle_fix(*out, &view->state.rows.tree, &view->state.annex.tree);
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
    atomic_fetch_add(&db->references, 1);
    *out = db;
    return PLEACH_OK;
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
    /* A writer that is not in the log yet is this store's, with its first commits unflushed. */
    pleach_status rc = pl_log_device(&device, handle->tree->tx, writer);
    if (rc != PLEACH_ENOTFOUND) PL_TRY(rc);
    PL_TRY(pl_member_by_device(&member, handle->tree, &device));
    memcpy(out, member.name, sizeof member.name);
    return PLEACH_OK;
}
