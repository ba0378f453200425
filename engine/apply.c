/* The three-way merge of rows. With all of a commit's parents applied, the rows it saw are those of
 * the lowest common ancestor, so each edit merges on its own, without a search. */
#include "engine/log.h"
#include "engine/members.h"
#include "engine/merge.h"

void pl_applier_init(pl_applier *applier, const pl_types *types, pl_tx *tx, const pl_id *root)
{
    applier->types = types;
    applier->delta = (pl_delta){0};
    applier->merged = (pl_buf){0};
    pl_draft_init(&applier->draft, tx, root);
    pl_cursor_init(&applier->cursor, &applier->draft.tree);
}

void pl_applier_dispose(pl_applier *applier)
{
    pl_cursor_dispose(&applier->cursor);
    pl_draft_dispose(&applier->draft);
    pl_buf_dispose(&applier->delta.key);
    pl_buf_dispose(&applier->merged);
}

static pleach_status check_cell_edit(bool *valid, const pl_type *type, pl_bytes row_key,
                                     const pl_edit *edit)
{
    *valid = edit->kind == PL_CHANGE && (edit->before.size || edit->after.size);
    if (*valid && edit->before.size) PL_TRY(type->check_row(valid, row_key, edit->before));
    return *valid && edit->after.size ? type->check_row(valid, row_key, edit->after) : PLEACH_OK;
}

static pleach_status check_edit(bool *valid, const pl_types *types, const pl_edit *edit)
{
    pl_row_key key;
    if (!pl_row_key_split(&key, edit->key)) {
        *valid = pl_member_edit_is_valid(edit);
        return PLEACH_OK;
    }
    const pl_type *type = pl_type_find(types, key.type);
    *valid = type && pl_path_is_valid(key.path) && (!key.is_data || type->check_row);
    if (!*valid) return PLEACH_OK;
    if (key.is_data && type->merge) return check_cell_edit(valid, type, key.rest, edit);
    if (key.is_data && edit->kind == PL_CREATE)
        return type->check_row(valid, key.rest, edit->after);
    *valid =
        edit->kind == PL_DELETE || (edit->kind == PL_CREATE && !key.rest.size && !edit->after.size);
    return PLEACH_OK;
}

pleach_status pl_applier_read(pl_edit *out, pl_applier *applier, pl_reader *delta)
{
    bool valid;
    PL_TRY(pl_delta_read(out, &applier->delta, delta));
    PL_TRY(check_edit(&valid, applier->types, out));
    return valid ? PLEACH_OK : PL_FAIL(PLEACH_EPROTOCOL, "a commit has an impossible edit");
}

static pleach_status merge_cell(pl_applier *applier, const pl_edit *edit)
{
    pl_row_key key;
    (void)pl_row_key_split(&key, edit->key);
    pl_cell_merge merge = {.row_key = key.rest,
                           .before = edit->before,
                           .after = edit->after,
                           .ancestry = {pl_log_leads_to, applier->draft.tree.tx}};
    PL_TRY(pl_cursor_get(&merge.ours, &applier->cursor, edit->key));
    pl_buf_truncate(&applier->merged, 0);
    PL_TRY(pl_type_find(applier->types, key.type)->merge(&applier->merged, &merge));
    PL_TRY(pl_buf_status(&applier->merged));
    return applier->merged.size
               ? pl_draft_put(&applier->draft, edit->key, pl_buf_bytes(&applier->merged))
               : pl_draft_delete(&applier->draft, edit->key);
}

pleach_status pl_applier_apply(pl_applier *applier, const pl_edit *edit)
{
    if (edit->kind == PL_CHANGE) return merge_cell(applier, edit);
    if (edit->kind == PL_DELETE) return pl_draft_delete(&applier->draft, edit->key);
    return pl_draft_put(&applier->draft, pl_buf_bytes(&applier->delta.key), edit->after);
}
