#include "types/sequence/edit.h"

#include <stdlib.h>

pl_sequence pl_sequence_of(const pleach *handle, pl_bytes object_key)
{
    return (pl_sequence){handle->tree, handle->merge_history, object_key,
                         pl_type_of_row(pl_handle_types(handle), object_key)->width};
}

/* The merge history of a transaction gets only the heads. The events follow when it is flushed,
 * packed. */
static pleach_status open_event(pl_splice *splice, pleach *handle, pl_bytes object_key,
                                const pl_rope *rope)
{
    pl_txn *txn = &handle->txn;
    pl_stamp stamp = pl_stamp_of(&txn->commit);
    if (pl_bytes_equal(pl_buf_bytes(&txn->last_sequence), object_key)) return PLEACH_OK;
    PL_TRY(pl_buf_assign(&txn->last_sequence, object_key));
    PL_TRY(pl_frontier_load(&txn->heads, handle->merge_history, object_key));
    if (pl_stamps_have(&txn->heads.stamps, stamp)) return PLEACH_OK;
    pl_buf_truncate(&txn->parents, 0);
    pl_stamps_write(&txn->parents, &txn->heads.stamps, stamp);
    PL_TRY(pl_buf_status(&txn->parents));
    splice->opens = true;
    splice->was_empty = !rope->length.in[PL_CODE_POINTS];
    splice->parents = pl_buf_bytes(&txn->parents);
    txn->heads.stamps.count = 0;
    PL_TRY(PL_PUSH(&txn->heads.stamps, stamp));
    return pl_frontier_save(&handle->view->state.merge_history, object_key, &txn->heads);
}

static pleach_status record(pleach *handle, pl_bytes object_key, const pl_rope *rope,
                            pl_splice splice)
{
    pl_buf *encoded = &handle->txn.encoded;
    handle->view->state.rows.edits++;
    PL_TRY(open_event(&splice, handle, object_key, rope));
    pl_buf_truncate(encoded, 0);
    pl_splice_write(encoded, &splice);
    PL_TRY(pl_buf_status(encoded));
    return pl_txn_record(
        handle, &(pl_edit){.kind = PL_SPLICE, .key = object_key, .after = pl_buf_bytes(encoded)});
}

static pleach_status read_elements(pl_bytes *out, pleach *txn, const pl_rope *rope, uint64_t at,
                                   uint64_t count)
{
    pl_buf *text = &txn->txn.removed;
    pl_buf_truncate(text, 0);
    pleach_status rc = pl_rope_read(text, rope, at, count);
    *out = pl_buf_bytes(text);
    return rc;
}

pleach_status pl_sequence_replace(pleach *txn, pl_bytes object_key, pl_rope *rope, uint64_t at,
                                  uint64_t removed, pl_bytes inserted)
{
    unsigned width = pl_sequence_of(txn, object_key).width;
    pl_draft *rows = &txn->view->state.rows;
    pl_splice splice = {.at = at, .inserted = inserted};
    if (!removed && !inserted.size) return PLEACH_OK;
    if (rope->length.in[PL_BYTES] + inserted.size > PLEACH_MAX_TEXT_SIZE && inserted.size)
        return PL_FAIL(PLEACH_ELIMIT, "a text or list would grow beyond the limit of %lu MiB",
                       PLEACH_MAX_TEXT_SIZE >> 20);
    PL_TRY(read_elements(&splice.removed, txn, rope, at * width, removed * width));
    PL_TRY(record(txn, object_key, rope, splice));
    PL_TRY(pl_rope_splice(rope, rows, at * width, removed * width, inserted));
    return pl_rope_put(rows, object_key, rope);
}

pleach_status pl_sequence_move(pleach *txn, pl_bytes object_key, pl_rope *rope, uint64_t from,
                               uint64_t to)
{
    unsigned width = pl_sequence_of(txn, object_key).width;
    pl_draft *rows = &txn->view->state.rows;
    pl_splice splice = {.kind = PL_MOVE, .at = from, .to = to};
    if (from == to) return PLEACH_OK;
    PL_TRY(read_elements(&splice.inserted, txn, rope, from * width, width));
    PL_TRY(record(txn, object_key, rope, splice));
    PL_TRY(pl_rope_splice(rope, rows, from * width, width, pl_bytes_of(NULL, 0)));
    PL_TRY(pl_rope_splice(rope, rows, to * width, 0, splice.inserted));
    return pl_rope_put(rows, object_key, rope);
}

pleach_status pl_sequence_revert(const pl_pending_edit *edits, size_t count, void *context)
{
    pleach *txn = context;
    pl_sequence sequence = pl_sequence_of(txn, edits->object_key);
    pl_differences differences = {0};
    pl_rope rope;
    pleach_status rc = pl_sequence_without(&differences, NULL, &sequence, edits, count, NULL);
    if (rc == PLEACH_OK) rc = pl_sequence_rope(&rope, &sequence);
    for (size_t i = 0; i < differences.count && rc == PLEACH_OK; i++) {
        const pl_difference *one = &differences.items[i];
        rc = pl_sequence_replace(txn, sequence.object_key, &rope, one->prepared_at,
                                 one->is_prepared ? 0 : one->length,
                                 one->is_prepared ? one->text : pl_bytes_of(NULL, 0));
    }
    free(differences.items);
    return rc;
}
