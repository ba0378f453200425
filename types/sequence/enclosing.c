#include "types/sequence/enclosing.h"

#include <pleach/types.h>

/* Whether there is a row from `key` on that shares its first `shared` bytes. */
static pleach_status has_row(bool *out, const pl_tree *rows, const pl_buf *key, size_t shared)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, rows);
    pleach_status rc = pl_cursor_seek(&cursor, pl_buf_bytes(key));
    *out = rc == PLEACH_OK && pl_cursor_within(&cursor, pl_bytes_of(key->data, shared));
    pl_cursor_dispose(&cursor);
    return rc;
}

static pleach_status keep_list(const pl_conflict *c, pl_buf *key, pl_bytes path)
{
    const uint8_t presence[] = {PL_ROWS, pl_type_byte(PLEACH_LIST, false)};
    bool is_merged, is_in_base, is_in_other;
    PL_TRY(pl_buf_assign(key, path));
    pl_buf_put(key, presence, sizeof presence);
    PL_TRY(pl_buf_status(key));
    PL_TRY(has_row(&is_merged, &c->state->rows.tree, key, key->size));
    PL_TRY(has_row(&is_in_base, &c->base->rows, key, key->size));
    PL_TRY(has_row(&is_in_other, &c->other->rows, key, key->size));
    if (is_merged || (!is_in_base && !is_in_other)) return PLEACH_OK;
    return pl_resolution_write(c->resolution,
                               &(pl_edit){.kind = PL_CREATE, .key = pl_buf_bytes(key)});
}

static pleach_status keep_lists(const pl_conflict *c, pl_buf *key, bool is_left)
{
    pl_row_key parts;
    bool has_children = false;
    (void)pl_row_key_split(&parts, c->object_key);
    PL_TRY(pl_buf_assign(key, parts.path));
    pl_buf_put_byte(key, PL_ROWS + 1);
    PL_TRY(pl_buf_status(key));
    if (parts.type == PLEACH_LIST)
        PL_TRY(has_row(&has_children, &c->state->rows.tree, key, parts.path.size));
    if (has_children && !is_left) PL_TRY(keep_list(c, key, parts.path));
    for (pl_bytes path = pl_path_parent(parts.path); path.size && (is_left || has_children);
         path = pl_path_parent(path))
        PL_TRY(keep_list(c, key, path));
    return PLEACH_OK;
}

pleach_status pl_enclosing_lists_keep(const pl_conflict *conflict, bool is_left)
{
    pl_buf key = {0};
    pleach_status rc = keep_lists(conflict, &key, is_left);
    pl_buf_dispose(&key);
    return rc;
}
