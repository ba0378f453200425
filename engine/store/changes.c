#include "engine/store/changes.h"

#include "storage/tree/diff.h"

typedef struct search {
    pleach *before, *after;
    pl_diff diff;
    pl_buf from, to;
    pl_buf object; /* The start of the keys of the object in hand: its path and PL_ROWS. */
} search;

static pleach_status exists(bool *out, pleach *snapshot, pl_buf *object, unsigned type, bool nests)
{
    pl_cursor *cursor = &snapshot->cursor;
    size_t rows_end = object->size - 1;
    pl_bytes rows = pl_bytes_of(object->data, rows_end);
    object->data[rows_end] = pl_type_byte(type, false);
    PL_TRY(pl_cursor_seek(cursor, pl_buf_bytes(object)));
    *out = pl_cursor_within(cursor, rows) && cursor->row->key_size > rows_end &&
           cursor->row->key[rows_end] >> 1 == type;
    if (*out || !nests) return PLEACH_OK;
    object->data[rows_end] = PL_AFTER_ALL;
    PL_TRY(pl_cursor_seek(cursor, pl_buf_bytes(object)));
    *out = pl_cursor_within(cursor, pl_bytes_of(object->data, rows_end - 1));
    return PLEACH_OK;
}

/* Finds what happened to the object that the differing row `key` belongs to, and moves the search
 * past it. The kind stays 0 if no more than its presence rows differ so far. */
static pleach_status examine(pleach_change *change, pl_buf *path, search *s, pl_bytes key)
{
    pl_row_key row;
    bool was, is;
    if (!pl_row_key_split(&row, key) || !row.type || row.type > PL_LAST_TYPE)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a row has a malformed key");
    const pl_type *type = pl_type_find(pl_handle_types(s->after), row.type);
    PL_TRY(pl_buf_assign(&s->object, pl_bytes_of(key.data, row.path.size + 2)));
    PL_TRY(exists(&was, s->before, &s->object, row.type, type && type->nests));
    PL_TRY(exists(&is, s->after, &s->object, row.type, type && type->nests));
    if (was != is)
        change->kind = is ? PLEACH_CREATED : PLEACH_REMOVED;
    else if (row.is_data)
        change->kind = PLEACH_UPDATED;
    s->object.data[s->object.size - 1] = (uint8_t)(pl_type_byte(row.type, true) + !!change->kind);
    PL_TRY(pl_buf_assign(&s->from, pl_buf_bytes(&s->object)));
    PL_TRY(pl_path_decode(path, row.path));
    change->path = (const char *)path->data;
    change->type = type ? (int)row.type : PL_LAST_TYPE;
    return PLEACH_OK;
}

/* The kind is 0 at the end. */
static pleach_status next_change(pleach_change *out, pl_buf *path, search *s)
{
    *out = (pleach_change){.before = s->before, .after = s->after};
    while (!out->kind) {
        pl_bytes key;
        PL_TRY(pl_diff_next(&key, &s->diff, pl_buf_bytes(&s->from), pl_buf_bytes(&s->to)));
        if (!key.data) break;
        PL_TRY(examine(out, path, s, key));
    }
    return PLEACH_OK;
}

pleach_status pl_changes_each(pleach *before, pleach *after, pl_bytes path, pleach_diff_fn visit,
                              void *context)
{
    search s = {.before = before, .after = after};
    pl_buf paths[2] = {{0}};
    pleach_change change = {0}, following;
    pl_buf_put_bytes(&s.to, path);
    pl_buf_put_byte(&s.to, PL_AFTER_ALL);
    pleach_status rc = pl_buf_status(&s.to);
    if (rc == PLEACH_OK) rc = pl_buf_assign(&s.from, path);
    if (rc == PLEACH_OK) rc = pl_diff_start(&s.diff, before->tree, after->tree);
    if (rc == PLEACH_OK) rc = next_change(&change, &paths[0], &s);
    for (size_t turn = 1; rc == PLEACH_OK && change.kind; turn++) {
        if ((rc = next_change(&following, &paths[turn % 2], &s)) != PLEACH_OK) break;
        change.last = !following.kind;
        if (!visit(&change, context)) break;
        change = following;
    }
    pl_diff_dispose(&s.diff);
    pl_buf_dispose(&s.from);
    pl_buf_dispose(&s.to);
    pl_buf_dispose(&s.object);
    pl_buf_dispose(&paths[0]);
    pl_buf_dispose(&paths[1]);
    return rc;
}
