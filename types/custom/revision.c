/* A revision's row, and one call of a user's merge. */
#include "types/custom/revision.h"

#include "types/object/value.h"

#define LABELLED 0xFF /* No value starts with it. */

bool pl_revision_decode(pl_revision *out, pl_bytes row_value)
{
    pl_reader reader = pl_reader_of(row_value);
    out->parents = pl_read_sized(&reader);
    out->base = pl_read_sized(&reader);
    out->label = (pl_label){0};
    if (reader.rest.size && reader.rest.data[0] == LABELLED) {
        (void)pl_read_byte(&reader);
        out->label = pl_label_read(&reader);
    }
    out->value = reader.failed ? pl_bytes_of(NULL, 0) : reader.rest;
    pl_reader row_ids = pl_reader_of(out->parents);
    while (row_ids.rest.size)
        (void)pl_read_sized(&row_ids);
    return out->value.size && !row_ids.failed;
}

pleach_status pl_revision_read(pl_revision *out, pl_cursor *state, pl_cursor *merge_history,
                               pl_bytes key)
{
    pl_bytes row;
    *out = (pl_revision){0};
    PL_TRY(pl_cursor_get(&row, state, key));
    if (!row.data) {
        PL_TRY(pl_cursor_get(&row, merge_history, key));
        if (!row.data) return PLEACH_OK;
        row = pl_bytes_after(row, row.size < PL_REPLACER_SIZE ? row.size : PL_REPLACER_SIZE);
    }
    if (pl_revision_decode(out, row)) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a revision is malformed");
}

pl_bytes pl_revision_mark(const pl_revision *revision)
{
    pl_bytes last = {0};
    for (pl_reader row_ids = pl_reader_of(revision->parents); row_ids.rest.size;)
        last = pl_read_sized(&row_ids);
    return last.size && last.data[0] == PL_REVISION_MARK ? last : pl_bytes_of(NULL, 0);
}

pleach_status pl_revision_encode(pl_buf *out, const pl_revision *revision)
{
    pl_buf_truncate(out, 0);
    pl_buf_put_sized(out, revision->parents);
    pl_buf_put_sized(out, revision->base);
    if (revision->label.action) {
        pl_buf_put_byte(out, LABELLED);
        pl_label_write(out, revision->label);
    }
    pl_buf_put_bytes(out, revision->value);
    return pl_buf_status(out);
}

typedef struct merging {
    pleach_merge_job job;
    pl_buf *out;
    bool has_yielded;
    pl_failure failure;
} merging;

static void yield(pleach_merge_job *job, pleach_value merged)
{
    merging *m = (merging *)job;
    pleach_status rc = pl_value_check(&merged);
    if (rc == PLEACH_OK) rc = pl_value_encode(m->out, &merged);
    pl_failure_keep(&m->failure, rc);
    m->has_yielded = true;
}

static pleach_status call(pl_buf *out, const pleach_custom_type *type, const pleach_value *lca,
                          const pleach_value *ours, const pleach_value *theirs)
{
    merging m = {.job = {lca, ours, theirs, type->context, yield}, .out = out};
    const char *reason = type->merge(&m.job);
    if (m.failure.status == PLEACH_ENOMEM) return pl_failure_raise(&m.failure);
    if (!reason && !m.has_yielded) reason = "it gave no value";
    if (!reason && m.failure.status != PLEACH_OK) reason = m.failure.message;
    return reason ? PL_FAIL(PLEACH_EMERGE, "the merge of type '%s' failed: %s", type->name, reason)
                  : PLEACH_OK;
}

pleach_status pl_custom_merge(pl_buf *out, const pleach_custom_type *type, pl_bytes lca,
                              pl_bytes ours, pl_bytes theirs)
{
    const pl_bytes encoded[] = {lca, ours, theirs};
    pleach_value values[3] = {{0}};
    pleach_status rc = PLEACH_OK;
    if (!type->merge)
        return PL_FAIL(PLEACH_EMERGE,
                       "concurrent revisions need the merge of type '%s', which is not registered",
                       type->name);
    for (size_t i = lca.size ? 0 : 1; i < PL_COUNT(values) && rc == PLEACH_OK; i++)
        rc = pl_value_decode_copy(&values[i], NULL, encoded[i]);
    if (rc == PLEACH_OK) rc = call(out, type, lca.size ? &values[0] : NULL, &values[1], &values[2]);
    for (size_t i = 0; i < PL_COUNT(values); i++)
        pleach_value_dispose(&values[i]);
    return rc;
}
