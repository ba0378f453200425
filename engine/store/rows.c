
#include "engine/store/rows.h"

#include "engine/store/store_private.h"

#include <stdlib.h>

pleach_status pl_txn_usable(const pleach *handle)
{
    PL_TRY(pl_refuse_if_inherited(handle->store));
    if (handle->kind == PL_ENDED) return PL_FAIL(PLEACH_EINVAL, "the transaction has ended");
    if (!handle->txn.has_failed) return PLEACH_OK;
    return handle->txn.failure ? pl_failure_raise(handle->txn.failure) : PL_NO_MEMORY();
}

pleach_status pl_write_begin(pl_write *write, pleach *db)
{
    bool own = !db || db->kind == PL_STORE;
    *write = (pl_write){.txn = db, .own = own};
    if (own) return pleach_begin(&write->txn, db);
    if (db->kind == PL_SNAPSHOT) return PL_FAIL(PLEACH_EINVAL, "a snapshot is read-only");
    PL_TRY(pl_txn_usable(db));
    PL_TRY(pl_deferred_write(db));
    pl_deferred_close(db->store->batch.deferred);
    write->edits_before = db->view->state.rows.edits;
    return PLEACH_OK;
}

pleach_status pl_txn_fail(pleach *txn, pleach_status status)
{
    txn->txn.has_failed = true;
    if ((txn->txn.failure = malloc(sizeof *txn->txn.failure)))
        pl_failure_keep(txn->txn.failure, status);
    return status;
}

pleach_status pl_write_end(const pl_write *write, pleach_status status)
{
    pleach *txn = write->txn;
    if (write->own && status == PLEACH_OK) return pleach_commit(txn, NULL);
    if (write->own) pleach_rollback(txn);
    if (write->own || status == PLEACH_OK || txn->view->state.rows.edits == write->edits_before)
        return status;
    return pl_txn_fail(txn, status);
}

pleach_status pl_txn_record(pleach *handle, const pl_edit *edit)
{
    pl_txn *txn = &handle->txn;
    size_t size = edit->key.size + edit->before.size + edit->after.size + (size_t)4 * PL_MAX_VARINT;
    if (txn->edits.size + size > PLEACH_MAX_COMMIT_SIZE)
        return PL_FAIL(PLEACH_ELIMIT, "a transaction's changes are over the limit of %lu MiB",
                       PLEACH_MAX_COMMIT_SIZE >> 20);
    handle->view->state.rows.edits++;
    txn->has_operations |= edit->kind == PL_OPERATION;
    return pl_delta_write(&txn->edits, &txn->delta, edit);
}

static pleach_status record(pleach *txn, const pl_edit *edit)
{
    pl_draft *draft = &txn->view->state.rows;
    PL_TRY(pl_txn_record(txn, edit));
    pl_bytes key = pl_buf_bytes(&txn->txn.delta.key);
    return edit->kind == PL_CREATE || edit->after.size ? pl_draft_put(draft, key, edit->after)
                                                       : pl_draft_delete(draft, key);
}

pleach_status pl_row_create(pleach *txn, pl_bytes key, pl_bytes value)
{
    return record(txn, &(pl_edit){.kind = PL_CREATE, .key = key, .after = value});
}

pleach_status pl_row_change(pleach *txn, pl_bytes key, pl_bytes before, pl_bytes after)
{
    return record(txn, &(pl_edit){PL_CHANGE, key, before, after});
}

pleach_status pl_row_remove(pleach *txn)
{
    pl_edit edit = {.key = pl_cursor_key(&txn->cursor)};
    const pl_type *type = pl_type_of_row(txn->store->types, edit.key);
    if (type && type->operations) return type->operations->clear(txn);
    edit.kind = type && type->merge ? PL_CHANGE : PL_DELETE;
    if (type && type->prune) txn->txn.fills_merge_history = true;
    PL_TRY(pl_cursor_value(&edit.before, &txn->cursor));
    PL_TRY(record(txn, &edit));
    return pl_cursor_seek(&txn->cursor, pl_buf_bytes(&txn->txn.delta.key));
}

pleach_status pl_rows_remove(pleach *txn, pl_bytes prefix)
{
    PL_TRY(pl_cursor_seek(&txn->cursor, prefix));
    while (pl_cursor_within(&txn->cursor, prefix))
        PL_TRY(pl_row_remove(txn));
    return PLEACH_OK;
}
