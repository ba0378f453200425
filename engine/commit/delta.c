#include "engine/commit/delta.h"

#include "storage/tree/node.h"

#define KIND_BITS 2

/* What comes before a label. It would be an operation without a key. */
static const uint8_t label_mark[] = {PL_OPERATION, 0};

static bool has_before(pl_edit_kind kind)
{
    return kind == PL_DELETE || kind == PL_CHANGE;
}

static pleach_status advance_key(pl_delta *delta, const pl_edit *edit, size_t shared,
                                 pl_bytes suffix)
{
    pl_buf_truncate(&delta->key, shared);
    pl_buf_put_bytes(&delta->key, suffix);
    if (pl_edit_derives_row(edit)) {
        pl_row_id_encode(&delta->key, pl_derived_row_id(edit->label));
    } else if (edit->kind == PL_CREATE) {
        pl_row_id_encode(&delta->key, delta->next_row_id);
        delta->next_row_id.index++;
    }
    return pl_buf_status(&delta->key);
}

pleach_status pl_delta_write(pl_buf *out, pl_delta *delta, const pl_edit *edit)
{
    size_t shared = pl_bytes_shared(pl_buf_bytes(&delta->key), edit->key);
    pl_bytes suffix = pl_bytes_after(edit->key, shared);
    pl_edit_kind written = edit->is_by_name ? PL_CHANGE : edit->kind;
    if (edit->label.action) {
        pl_buf_put(out, label_mark, sizeof label_mark);
        pl_label_write(out, edit->label);
    }
    pl_buf_put_varint(out, shared << KIND_BITS | written);
    pl_buf_put_sized(out, suffix);
    if (has_before(edit->kind)) pl_buf_put_sized(out, edit->before);
    if (written != PL_DELETE) pl_buf_put_sized(out, edit->after);
    PL_TRY(pl_buf_status(out));
    if (edit->kind == PL_CREATE) delta->created += edit->after.size;
    return advance_key(delta, edit, shared, suffix);
}

/* Reading history backwards puts a deleted row back, so it must be one that could have existed. */
static bool was_made_before(pl_bytes row, pl_row_id next)
{
    pl_row_id row_id;
    if (pl_row_id_decode(&row_id, pl_row_id_of(row)) != PLEACH_OK) return false;
    return row_id.time < next.time || (row_id.time == next.time && row_id.writer == next.writer &&
                                       row_id.salt == next.salt && row_id.index < next.index);
}

static pl_label read_label(pl_reader *reader, pl_row_id next)
{
    if (!pl_bytes_start_with(reader->rest, pl_bytes_of(label_mark, sizeof label_mark)))
        return (pl_label){0};
    (void)pl_read_bytes(reader, sizeof label_mark);
    pl_label label = pl_label_read(reader);
    if (label.time >= next.time) reader->failed = true;
    return label;
}

pleach_status pl_delta_read(pl_edit *out, pl_delta *delta, pl_reader *reader)
{
    pl_label label = read_label(reader, delta->next_row_id);
    uint64_t first_word = pl_read_varint(reader), shared = first_word >> KIND_BITS;
    pl_bytes suffix = pl_read_sized(reader);
    *out = (pl_edit){.kind = (pl_edit_kind)(first_word & ((1U << KIND_BITS) - 1)), .label = label};
    if (has_before(out->kind)) out->before = pl_read_sized(reader);
    if (out->kind != PL_DELETE) out->after = pl_read_sized(reader);
    /* No cell changes from absent to absent, which leaves that form free. */
    out->is_by_name = out->kind == PL_CHANGE && !out->before.size && !out->after.size;
    if (out->is_by_name) out->kind = PL_DELETE;
    if (reader->failed || shared > delta->key.size || shared + suffix.size > PL_MAX_KEY_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "a commit has a malformed edit");
    PL_TRY(advance_key(delta, out, (size_t)shared, suffix));
    out->key = pl_bytes_of(delta->key.data, (size_t)shared + suffix.size);
    if (out->kind != PL_DELETE || was_made_before(out->key, delta->next_row_id)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit has an impossible edit");
}

pleach_status pl_edits_visit(pl_delta *delta, const pl_commit *commit, pl_edit_fn visit,
                             void *context)
{
    pl_edit edit;
    pl_delta_start(delta, pl_first_row_id(commit));
    for (pl_reader reader = pl_reader_of(commit->delta); reader.rest.size;) {
        PL_TRY(pl_delta_read(&edit, delta, &reader));
        PL_TRY(visit(&edit, pl_buf_bytes(&delta->key), context));
    }
    return PLEACH_OK;
}

pleach_status pl_edits_each(const pl_commit *commit, pl_edit_fn visit, void *context)
{
    pl_delta delta = {0};
    pleach_status rc = pl_edits_visit(&delta, commit, visit, context);
    pl_buf_dispose(&delta.key);
    return rc;
}
