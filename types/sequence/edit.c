#include "types/sequence/edit.h"

#include "engine/store/labels.h"
#include "engine/store/rows.h"
#include "types/sequence/undo.h"

#include <stdlib.h>

/* In code points. A part that is removed by name takes a store more work to keep than a whole. */
#define LONGEST_CARRIED_PART PL_TUNED(4096, 4)

/* What a transaction keeps for its edits of sequences. */
typedef struct scratch {
    pl_extension extension;
    pl_buf last_edited, parents, encoded, removed, object_key;
    pl_frontier heads;
} scratch;

/* Empties the buffers, and frees those of `kept` bytes or more. */
static void clear_scratch(scratch *room, size_t kept)
{
    pl_buf *buffers[] = {&room->last_edited, &room->parents, &room->encoded, &room->removed,
                         &room->object_key};
    for (size_t i = 0; i < PL_COUNT(buffers); i++)
        pl_buf_reset(buffers[i], kept);
}

static pleach_status finish_scratch(void *room, void *txn)
{
    (void)txn;
    clear_scratch(room, PL_SPARE_BUFFER_LIMIT);
    return PLEACH_OK;
}

static void dispose_scratch(void *room)
{
    clear_scratch(room, 0);
    free(((scratch *)room)->heads.stamps.items);
}

/* NULL if there is no memory. */
static scratch *scratch_of(pleach *txn)
{
    static const pl_extension_class kind = {sizeof(scratch), finish_scratch, dispose_scratch};
    return pl_extension_get(&txn->txn.extensions, &kind);
}

bool pl_sequence_was_edited_last(pleach *txn, pl_bytes object_key)
{
    const scratch *room = scratch_of(txn);
    return room && pl_bytes_equal(pl_buf_bytes(&room->last_edited), object_key);
}

pl_sequence pl_sequence_of(const pleach *handle, pl_bytes object_key)
{
    return (pl_sequence){handle->tree, handle->merge_history, object_key,
                         pl_sequence_width(pl_handle_types(handle), object_key)};
}

/* The merge history of a transaction gets only the heads. The events follow when it is flushed,
 * packed. */
static pleach_status open_event(pl_splice *splice, pleach *handle, scratch *room,
                                pl_bytes object_key, const pl_rope *rope)
{
    pl_stamp stamp = pl_stamp_of(&handle->txn.commit);
    if (pl_bytes_equal(pl_buf_bytes(&room->last_edited), object_key)) return PLEACH_OK;
    PL_TRY(pl_buf_assign(&room->last_edited, object_key));
    PL_TRY(pl_frontier_load(&room->heads, handle->merge_history, object_key));
    if (pl_stamps_have(&room->heads.stamps, stamp)) return PLEACH_OK;
    pl_buf_truncate(&room->parents, 0);
    pl_stamps_write(&room->parents, &room->heads.stamps, stamp);
    PL_TRY(pl_buf_status(&room->parents));
    splice->opens = true;
    splice->was_empty = !rope->length.in[PL_CODE_POINTS];
    splice->parents = pl_buf_bytes(&room->parents);
    room->heads.stamps.count = 0;
    PL_TRY(PL_PUSH(&room->heads.stamps, stamp));
    return pl_frontier_save(&handle->view->state.merge_history, object_key, &room->heads);
}

static pl_label label_for(pleach *txn, const scratch *room, pl_bytes object_key,
                          const pl_splice *splice)
{
    if (!pl_txn_is_once(txn)) return txn->txn.label;
    pl_bytes content = splice->inserted.size ? splice->inserted : pl_buf_bytes(&room->removed);
    uint64_t count = pl_count_code_points(content) / pl_sequence_of(txn, object_key).width;
    return pl_txn_label_operation(txn, object_key, content, count, !splice->inserted.size);
}

static pleach_status record(pleach *handle, pl_bytes object_key, const pl_rope *rope,
                            pl_splice splice)
{
    scratch *room = scratch_of(handle);
    if (!room) return PL_NO_MEMORY();
    pl_buf *encoded = &room->encoded;
    handle->view->state.rows.edits++;
    PL_TRY(open_event(&splice, handle, room, object_key, rope));
    pl_buf_truncate(encoded, 0);
    pl_splice_write(encoded, &splice);
    PL_TRY(pl_buf_status(encoded));
    return pl_txn_record(handle, &(pl_edit){.kind = PL_OPERATION,
                                            .key = object_key,
                                            .after = pl_buf_bytes(encoded),
                                            .label = label_for(handle, room, object_key, &splice)});
}

static pleach_status read_elements(pl_bytes *out, pleach *txn, const pl_rope *rope, uint64_t at,
                                   uint64_t count)
{
    scratch *room = scratch_of(txn);
    if (!room) return PL_NO_MEMORY();
    pl_buf *text = &room->removed;
    pl_buf_truncate(text, 0);
    pleach_status rc = pl_rope_read(text, rope, at, count);
    *out = pl_buf_bytes(text);
    return rc;
}

static pleach_status describe_removal(pl_splice *splice, pleach *txn, const pl_rope *rope,
                                      uint64_t at, uint64_t count)
{
    bool is_all = count == rope->length.in[PL_CODE_POINTS];
    if ((!is_all && count <= LONGEST_CARRIED_PART) || pl_txn_carries(txn, count))
        return read_elements(&splice->removed, txn, rope, at, count);

    splice->number = txn->txn.edits.size + 1;
    splice->removed_by_name = count;
    pl_bytes for_label;
    if (pl_txn_is_once(txn)) PL_TRY(read_elements(&for_label, txn, rope, at, count));
    return PLEACH_OK;
}

static pleach_status replace(pleach *txn, pl_bytes object_key, pl_rope *rope, uint64_t at,
                             uint64_t removed, pl_bytes inserted)
{
    unsigned width = pl_sequence_of(txn, object_key).width;
    pl_draft *rows = &txn->view->state.rows;
    pl_splice splice = {.at = at, .inserted = inserted};
    if (!removed && !inserted.size) return PLEACH_OK;
    if (rope->length.in[PL_BYTES] + inserted.size > PLEACH_MAX_TEXT_SIZE && inserted.size)
        return PL_FAIL(PLEACH_ELIMIT, "a text or list would grow beyond the limit of %lu MiB",
                       PLEACH_MAX_TEXT_SIZE >> 20);
    PL_TRY(describe_removal(&splice, txn, rope, at * width, removed * width));
    PL_TRY(record(txn, object_key, rope, splice));
    PL_TRY(pl_rope_splice(rope, rows, at * width, removed * width, inserted));
    return pl_rope_put(rows, object_key, rope);
}

/* A labelled splice only removes or only inserts, as another copy may differ in the one alone. */
pleach_status pl_sequence_replace(pleach *txn, pl_bytes object_key, pl_rope *rope, uint64_t at,
                                  uint64_t removed, pl_bytes inserted)
{
    if (!txn->txn.label.action) return replace(txn, object_key, rope, at, removed, inserted);
    PL_TRY(replace(txn, object_key, rope, at, removed, pl_bytes_of(NULL, 0)));
    return replace(txn, object_key, rope, at, 0, inserted);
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

pleach_status pl_sequence_clear(pleach *txn)
{
    scratch *room = scratch_of(txn);
    pl_rope rope;
    if (!room) return PL_NO_MEMORY();
    PL_TRY(pl_buf_assign(&room->object_key, pl_cursor_key(&txn->cursor)));
    pl_bytes object_key = pl_buf_bytes(&room->object_key);
    unsigned width = pl_sequence_of(txn, object_key).width;
    PL_TRY(pl_rope_open(&rope, &txn->cursor, object_key));
    if (rope.length.in[PL_CODE_POINTS] % width)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a list has a partial element");
    PL_TRY(pl_sequence_replace(txn, object_key, &rope, 0, rope.length.in[PL_CODE_POINTS] / width,
                               pl_bytes_of(NULL, 0)));
    return pl_cursor_seek(&txn->cursor, object_key);
}

pleach_status pl_sequence_revert(const pl_pending_edit *edits, size_t count, void *context)
{
    pleach *txn = context;
    pl_sequence sequence = pl_sequence_of(txn, edits->object_key);
    pl_differences differences = {0};
    pl_rope rope;
    pleach_status rc =
        pl_sequence_without(&differences, NULL, &sequence, edits, count, NULL, false);
    if (rc == PLEACH_OK) rc = pl_sequence_rope(&rope, &sequence);
    for (size_t i = 0; i < differences.count && rc == PLEACH_OK; i++) {
        const pl_difference *one = &differences.items[i];
        txn->txn.label = one->label;
        rc = pl_sequence_replace(txn, sequence.object_key, &rope, one->prepared_at,
                                 one->is_prepared ? 0 : one->length,
                                 one->is_prepared ? one->text : pl_bytes_of(NULL, 0));
    }
    txn->txn.label = (pl_label){0};
    free(differences.items);
    return rc;
}
