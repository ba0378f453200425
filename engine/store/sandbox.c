#include "engine/store/sandbox.h"

#include "engine/merge/protocol.h"
#include "engine/store/store_private.h"
#include "storage/tree/rope.h"

#include <sodium.h>
#include <stdlib.h>

pleach_status pl_sandbox_new(pleach **out, const pl_types *types)
{
    *out = NULL;
    if (sodium_init() < 0) return PL_FAIL(PLEACH_EIO, "libsodium cannot start");
    pl_store *store = calloc(1, sizeof *store);
    if (!store) return PL_NO_MEMORY();
    store->handle.kind = PL_STORE;
    store->handle.store = store;
    store->types = types;
    pleach_status rc = types->new_context(&store->types_context);
    if (rc == PLEACH_OK)
        *out = &store->handle;
    else
        free(store);
    return rc;
}

void pl_sandbox_free(pleach *sandbox)
{
    if (!sandbox) return;
    pl_store *store = sandbox->store;
    store->types->free_context(store->types_context);
    pl_deferred_free(&store->batch.deferred);
    pl_spares_free(store);
    free(store);
}

pleach_status pl_sandbox_state_new(pl_view **out, pleach *sandbox, const pl_view *parent)
{
    pl_view *view = *out = calloc(1, sizeof *view);
    if (!view) return PL_NO_MEMORY();
    atomic_init(&view->references, 1);
    view->store = sandbox->store;
    pl_state_init(&view->state, view->store->types, &view->tx, &view->target);
    if (!parent) return PLEACH_OK;
    pl_draft_follow(&view->state.rows, &parent->state.rows);
    pl_draft_follow(&view->state.merge_history, &parent->state.merge_history);
    return PLEACH_OK;
}

void pl_sandbox_state_free(pl_view *view)
{
    if (view) pl_state_dispose(&view->state);
    free(view);
}

pleach_status pl_sandbox_state_write(pl_buf *delta, pl_view *view, const pl_commit *stub,
                                     pl_handle_fn write, void *context)
{
    pleach *txn;
    PL_TRY(pl_handle_new(&txn, PL_TRANSACTION, view->store, view));
    txn->txn.commit = *stub;
    txn->txn.protocol = PL_NEWEST_PROTOCOL;
    pl_delta_start(&txn->txn.delta, pl_first_row_id(stub));
    pleach_status rc = write(txn, context);
    if (rc == PLEACH_OK) rc = pl_deferred_write(txn);
    if (rc == PLEACH_OK) rc = pl_buf_assign(delta, pl_buf_bytes(&txn->txn.edits));
    pl_deferred_free(&view->store->batch.deferred);
    pl_handle_release(txn);
    return rc;
}

typedef struct arrival {
    pl_state *state;
    const pl_commit *commit;
} arrival;

static pleach_status apply_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    const arrival *merged = context;
    PL_TRY(pl_edit_check(merged->state->types, edit));
    return pl_state_apply(merged->state, merged->commit, edit, row);
}

pleach_status pl_sandbox_state_merge(pl_view *view, const pl_commit *commit)
{
    PL_TRY(pl_edits_each(commit, apply_edit, &(arrival){&view->state, commit}));
    PL_TRY(
        pl_state_end_commit(&view->state, (pl_place){commit->id.writer, 0, commit->id.sequence}));
    return pl_state_flush(&view->state);
}

pleach_status pl_sandbox_state_read(pl_view *view, pl_handle_fn read, void *context)
{
    pleach *snapshot;
    PL_TRY(pl_handle_new(&snapshot, PL_SNAPSHOT, view->store, view));
    pl_handle_fix(snapshot, &view->state.rows.tree, &view->state.merge_history.tree);
    pleach_status rc = read(snapshot, context);
    pl_handle_release(snapshot);
    return rc;
}

static pleach_status read_whole_value(pl_bytes *out, pl_state *state)
{
    pl_rope rope;
    if (!pl_entry_is_rope(state->cursor.row)) return pl_cursor_value(out, &state->cursor);
    pl_buf_truncate(&state->scratch, 0);
    PL_TRY(pl_rope_open(&rope, &state->cursor, pl_cursor_key(&state->cursor)));
    PL_TRY(pl_rope_read(&state->scratch, &rope, 0, rope.length.in[PL_CODE_POINTS]));
    *out = pl_buf_bytes(&state->scratch);
    return PLEACH_OK;
}

pleach_status pl_sandbox_state_digest(uint64_t *out, pl_view *view)
{
    pl_cursor *cursor = &view->state.cursor;
    *out = 0;
    PL_TRY(pl_cursor_seek(cursor, pl_bytes_of(NULL, 0)));
    while (cursor->row) {
        pl_bytes value;
        PL_TRY(read_whole_value(&value, &view->state));
        *out += (pl_key_hash(pl_cursor_key(cursor)) | 1) * (value.size ? pl_key_hash(value) : 1);
        PL_TRY(pl_cursor_next(cursor));
    }
    return PLEACH_OK;
}
