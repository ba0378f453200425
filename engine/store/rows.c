
#include "engine/store/rows.h"

#include "engine/store/labels.h"
#include "engine/store/store_private.h"

#include <stdlib.h>

/* Carrying an old value is quicker than keeping it apart, so a commit carries the tiny ones, a few
 * others, and small ones for as many bytes as it writes anew. */
#define TINY_VALUE PL_TUNED(8, 2)
#define SMALL_VALUE PL_TUNED(64, 3)
#define CARRIED_PER_COMMIT PL_TUNED(1024, 6)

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
    size_t size = edit->key.size + edit->before.size + edit->after.size + (size_t)7 * PL_MAX_VARINT;
    if (txn->edits.size + size > PLEACH_MAX_COMMIT_SIZE)
        return PL_FAIL(PLEACH_ELIMIT, "a transaction's changes are over the limit of %lu MiB",
                       PLEACH_MAX_COMMIT_SIZE >> 20);
    handle->view->state.rows.edits++;
    txn->has_operations |= edit->kind == PL_OPERATION;
    if (!txn->label.action || edit->kind == PL_OPERATION)
        return pl_delta_write(&txn->edits, &txn->delta, edit);

    pl_edit labelled = *edit;
    labelled.label = pl_txn_label_row(handle, edit);
    return pl_delta_write(&txn->edits, &txn->delta, &labelled);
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
    return record(txn, &(pl_edit){.kind = PL_CHANGE, .key = key, .before = before, .after = after});
}

bool pl_txn_carries(pleach *handle, uint64_t size)
{
    pl_txn *txn = &handle->txn;
    size_t most = CARRIED_PER_COMMIT + (size <= SMALL_VALUE ? txn->delta.created : 0);
    if (txn->protocol < 2 || size <= TINY_VALUE) return true;

    bool carries = txn->delta.carried + size <= most;
    if (carries) txn->delta.carried += (size_t)size;
    txn->fills_merge_history |= !carries;
    return carries;
}

/* Records the removal of the row at the cursor, and leaves it in the draft. */
static pleach_status record_removal(pleach *txn, const pl_type *type)
{
    const pl_entry *row = txn->cursor.row;
    pl_edit edit = {.kind = pl_is_cell(type, pl_entry_key(row)) ? PL_CHANGE : PL_DELETE,
                    .key = pl_entry_key(row)};
    if (type && type->prune) txn->txn.fills_merge_history = true;
    edit.is_by_name = type && !type->merge && !pl_txn_carries(txn, row->value_size & ~PL_STORED);
    if (!edit.is_by_name) PL_TRY(pl_cursor_value(&edit.before, &txn->cursor));
    return pl_txn_record(txn, &edit);
}

pleach_status pl_row_remove(pleach *txn)
{
    const pl_type *type = pl_type_of_row(txn->store->types, pl_cursor_key(&txn->cursor));
    if (type && type->operations) return type->operations->clear(txn);

    PL_TRY(record_removal(txn, type));
    PL_TRY(pl_draft_delete(&txn->view->state.rows, pl_buf_bytes(&txn->txn.delta.key)));
    return pl_cursor_seek(&txn->cursor, pl_buf_bytes(&txn->txn.delta.key));
}

/* Deleting the rows one by one would keep all their nodes in memory. */
pleach_status pl_rows_remove(pleach *txn, pl_bytes prefix)
{
    PL_TRY(pl_cursor_seek(&txn->cursor, prefix));
    if (!pl_cursor_within(&txn->cursor, prefix)) return PLEACH_OK;

    while (pl_cursor_within(&txn->cursor, prefix)) {
        const pl_type *type = pl_type_of_row(txn->store->types, pl_cursor_key(&txn->cursor));
        if (type && type->operations) {
            PL_TRY(type->operations->clear(txn));
            continue;
        }
        PL_TRY(record_removal(txn, type));
        PL_TRY(pl_cursor_next(&txn->cursor));
    }
    PL_TRY(pl_draft_delete_prefix(&txn->view->state.rows, prefix));
    return pl_cursor_seek(&txn->cursor, prefix);
}
