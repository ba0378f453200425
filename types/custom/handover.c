#include "types/custom/handover.h"

#include "types/custom/revision.h"

#define LARGEST_VALUE 256

typedef enum handover_kind {
    TO_OPENING,
    TO_WRITER,
    KINDS
} handover_kind;

/* The row's value is a revision: the parents and the base of the write that took over, and its row
 * id. */
typedef struct handover_key {
    uint8_t mark[2], object_hash[8], kind;
} handover_key;

static pl_bytes key_for(handover_key *room, pl_bytes object_key, handover_kind kind)
{
    *room = (handover_key){{PL_AFTER_ALL, 'b'}, .kind = (uint8_t)kind};
    pl_store_be(room->object_hash, pl_key_hash(object_key), sizeof room->object_hash);
    return pl_bytes_of(room, sizeof *room);
}

static pleach_status put(pl_draft *merge_history, pl_bytes key, pl_revision write,
                         const pl_commit *commit)
{
    pl_buf row = {0};
    if (write.base.size > LARGEST_VALUE) return pl_draft_delete(merge_history, key);
    write.value = pl_bytes_of(NULL, 0);
    write.label = (pl_label){0};
    pleach_status rc = pl_revision_encode(&row, &write);
    pl_row_id_encode(&row, pl_first_row_id(commit));
    if (rc == PLEACH_OK) rc = pl_buf_status(&row);
    if (rc == PLEACH_OK) rc = pl_draft_put(merge_history, key, pl_buf_bytes(&row));
    pl_buf_dispose(&row);
    return rc;
}

pleach_status pl_handover_keep(pl_draft *merge_history, const pl_edit *edit,
                               const pl_commit *commit, bool all)
{
    bool takes_over[KINDS] = {false};
    pl_revision write;
    handover_key key;
    (void)all;
    if (edit->kind != PL_CREATE || !pl_revision_decode(&write, edit->after) ||
        pl_revision_mark(&write).size)
        return PLEACH_OK;
    if (!write.parents.size) return pl_handovers_drop(merge_history, edit->key);
    for (pl_reader parents = pl_reader_of(write.parents); parents.rest.size;) {
        pl_row_id parent;
        if (pl_row_id_decode(&parent, pl_read_sized(&parents)) != PLEACH_OK) continue;
        if (parent.writer != commit->id.writer)
            takes_over[TO_WRITER] = true;
        else if (parent.salt != commit->salt)
            takes_over[TO_OPENING] = true;
    }
    for (handover_kind kind = 0; kind < KINDS; kind++)
        if (takes_over[kind])
            PL_TRY(put(merge_history, key_for(&key, edit->key, kind), write, commit));
    return PLEACH_OK;
}

pleach_status pl_handovers_drop(pl_draft *merge_history, pl_bytes object_key)
{
    handover_key key;
    for (handover_kind kind = 0; kind < KINDS; kind++)
        PL_TRY(pl_draft_delete(merge_history, key_for(&key, object_key, kind)));
    return PLEACH_OK;
}

static pleach_status parts_from(bool *out, const pl_revision *handover, const pl_side *side,
                                const pl_side *other, const pl_row_ids *explained)
{
    bool is_common;
    for (pl_reader parents = pl_reader_of(handover->parents); parents.rest.size;) {
        pl_bytes parent = pl_read_sized(&parents);
        PL_TRY(pl_side_has(out, other, parent));
        *out = *out && !pl_row_ids_have(explained, parent);
        if (!*out) return PLEACH_OK;
    }
    PL_TRY(pl_side_has(out, side, handover->value));
    PL_TRY(pl_side_has(&is_common, other, handover->value));
    *out = *out && !is_common;
    return PLEACH_OK;
}

pleach_status pl_handover_find(pl_buf *out, const pl_side *side, const pl_side *other,
                               pl_bytes object_key, const pl_row_ids *explained)
{
    pl_cursor cursor;
    pleach_status rc = PLEACH_OK;
    pl_cursor_init(&cursor, &side->merge_history);
    for (handover_kind kind = 0; kind < KINDS && !out->size && rc == PLEACH_OK; kind++) {
        handover_key key;
        pl_revision handover;
        pl_bytes row;
        rc = pl_cursor_get(&row, &cursor, key_for(&key, object_key, kind));
        bool parts = false;
        if (rc == PLEACH_OK && pl_revision_decode(&handover, row))
            rc = parts_from(&parts, &handover, side, other, explained);
        if (rc == PLEACH_OK && parts) rc = pl_buf_assign(out, handover.base);
    }
    pl_cursor_dispose(&cursor);
    return rc;
}
