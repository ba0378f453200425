/* With all of a commit's parents applied, the rows it saw are those of the lowest common ancestor,
 * so each edit merges on its own, without a search. */
#include "engine/merge/state.h"

#include "engine/dag/openings.h"
#include "engine/merge/markers.h"
#include "engine/merge/member_rows.h"
#include "engine/merge/old_values.h"
#include "engine/merge/prerequisites.h"
#include "engine/merge/protocol.h"
#include "storage/tree/chunker.h"

#include <stdlib.h>

#define BUDGET PL_TUNED((size_t)18 << 20, (size_t)8192)

/* In a large store, each node that is saved takes a page of its own in LMDB's memory as well. */
#define SCATTERED_BUDGET PL_TUNED((size_t)6 << 20, (size_t)4096)

void pl_merge_cache_clear(pl_merge_cache *cache)
{
    pl_extensions_free(&cache->extensions);
    free(cache->descendants.items);
    cache->descendants = (pl_stamps){0};
}

static void start_drafts(pl_state *state, pl_kv_txn *tx, const pl_target *target)
{
    pl_draft_init(&state->rows, tx, &target->root);
    pl_draft_init(&state->merge_history, tx, &target->merge_history);
    pl_cursor_init(&state->cursor, &state->rows.tree);
}

static void end_drafts(pl_state *state)
{
    pl_cursor_dispose(&state->cursor);
    pl_draft_dispose(&state->rows);
    pl_draft_dispose(&state->merge_history);
}

void pl_state_init(pl_state *state, const pl_types *types, pl_kv_txn *tx, const pl_target *target)
{
    state->types = types;
    state->scratch = (pl_buf){0};
    state->extensions = NULL;
    state->own_cache = (pl_merge_cache){0};
    state->cache = &state->own_cache;
    state->pending = (pl_pending_edits){0};
    memset(&state->derived, 0, sizeof state->derived);
    state->sees_all = state->is_resolving = state->records_only = false;
    state->unmergeable = NULL;
    state->start = NULL;
    state->removed_bytes = 0;
    state->not_kept = (pl_draft){0};
    start_drafts(state, tx, target);
}

void pl_state_dispose(pl_state *state)
{
    end_drafts(state);
    pl_extensions_free(&state->extensions);
    pl_merge_cache_clear(&state->own_cache);
    pl_pending_dispose(&state->pending);
    free(state->derived.items);
    memset(&state->derived, 0, sizeof state->derived);
    pl_draft_dispose(&state->not_kept);
    pl_buf_dispose(&state->scratch);
}

bool pl_state_is_at(const pl_state *state, const pl_target *target)
{
    return !state->rows.edits && !state->merge_history.edits &&
           pl_id_equal(&state->rows.tree.root, &target->root) &&
           pl_id_equal(&state->merge_history.tree.root, &target->merge_history);
}

bool pl_state_is_large(const pl_state *state)
{
    size_t footprint = pl_draft_footprint(&state->rows) + pl_draft_footprint(&state->merge_history);
    if (footprint <= SCATTERED_BUDGET) return false;
    return footprint > BUDGET || pl_kv_extent(state->rows.tree.tx->kv) > BUDGET;
}

/* Values move between the two trees, so neither lets go of any before both hold theirs. */
static pleach_status save_trees(pl_target *target, const pl_state *state, pl_refcounts *refcounts)
{
    pl_id rows, merge_history;
    PL_TRY(pl_tree_offer(&rows, refcounts, &state->rows.tree));
    PL_TRY(pl_tree_offer(&merge_history, refcounts, &state->merge_history.tree));
    PL_TRY(pl_refcounts_retain(refcounts, &rows));
    PL_TRY(pl_refcounts_retain(refcounts, &merge_history));
    PL_TRY(pl_refcounts_release(refcounts, &target->root));
    PL_TRY(pl_refcounts_release(refcounts, &target->merge_history));
    PL_TRY(pl_refcounts_commit(refcounts));
    target->root = rows;
    target->merge_history = merge_history;
    return PLEACH_OK;
}

pleach_status pl_state_flush(pl_state *state)
{
    return pl_extensions_finish(state->extensions, state);
}

pleach_status pl_state_save(pl_target *target, pl_state *state)
{
    pl_kv_txn *tx = state->rows.tree.tx;
    PL_TRY(pl_state_flush(state));
    pl_refcounts refcounts = {.tx = tx};
    pleach_status rc = save_trees(target, state, &refcounts);
    pl_refcounts_dispose(&refcounts);
    PL_TRY(rc);
    end_drafts(state);
    start_drafts(state, tx, target);
    return PLEACH_OK;
}

static pleach_status check_cell_edit(bool *valid, const pl_type *type, pl_bytes row_key,
                                     const pl_edit *edit)
{
    *valid = edit->kind == PL_CHANGE && (edit->before.size || edit->after.size);
    if (*valid && edit->before.size) PL_TRY(type->check_row(valid, row_key, edit->before));
    return *valid && edit->after.size ? type->check_row(valid, row_key, edit->after) : PLEACH_OK;
}

static pleach_status take_any_row(bool *valid, pl_bytes row_key, pl_bytes value)
{
    (void)row_key;
    (void)value;
    *valid = true;
    return PLEACH_OK;
}

static const pl_type unknown = {.check_row = take_any_row};

static pleach_status check_edit(bool *valid, const pl_types *types, const pl_edit *edit)
{
    pl_row_key key;
    if (pl_is_marker(edit->key)) {
        *valid = pl_marker_edit_is_valid(edit);
        return PLEACH_OK;
    }
    if (!pl_row_key_split(&key, edit->key)) {
        *valid = pl_is_protocol_edit(edit) || pl_member_edit_is_valid(edit);
        return PLEACH_OK;
    }
    const pl_type *type =
        pl_type_is_unknown(types, key.type) ? &unknown : pl_type_find(types, key.type);
    *valid =
        type && pl_path_is_valid(key.path) && (!key.is_data || type->check_row || type->operations);
    if (!*valid) return PLEACH_OK;
    if (key.is_data && type->operations) {
        *valid = edit->kind == PL_OPERATION && !key.rest.size &&
                 type->operations->is_valid(type->operations, edit->after);
        return PLEACH_OK;
    }
    if (key.is_data &&
        pl_is_cell(type, edit->kind == PL_DELETE ? pl_without_row_id(edit->key) : edit->key))
        return check_cell_edit(valid, type, key.rest, edit);
    pl_bytes value = edit->kind == PL_DELETE ? edit->before : edit->after;
    *valid = edit->kind == PL_CREATE || (edit->kind == PL_DELETE && pl_row_id_of(key.rest).size);
    if (edit->kind == PL_DELETE) key.rest = pl_without_row_id(key.rest);
    if (edit->is_by_name) {
        *valid = *valid && key.is_data;
        return PLEACH_OK;
    }
    if (*valid && key.is_data) return type->check_row(valid, key.rest, value);
    *valid = *valid && !type->never_empty && !key.rest.size && !value.size;
    return PLEACH_OK;
}

pleach_status pl_edit_check(const pl_types *types, const pl_edit *edit)
{
    bool valid;
    PL_TRY(check_edit(&valid, types, edit));
    return valid ? PLEACH_OK : PL_FAIL(PLEACH_EPROTOCOL, "a commit has an impossible edit");
}

static pleach_status merge_cell(pl_state *state, const pl_type *type, const pl_edit *edit)
{
    pl_row_key key;
    (void)pl_row_key_split(&key, edit->key);
    pl_cell_merge merge = {.row_key = key.rest,
                           .before = edit->before,
                           .after = edit->after,
                           .ancestry = {pl_dot_leads_to, state->rows.tree.tx}};
    PL_TRY(pl_cursor_get(&merge.ours, &state->cursor, edit->key));
    PL_TRY(type->merge(&state->scratch, &merge));
    return state->scratch.size
               ? pl_draft_put(&state->rows, edit->key, pl_buf_bytes(&state->scratch))
               : pl_draft_delete(&state->rows, edit->key);
}

pleach_status pl_replaced_encode(pl_buf *out, const pl_commit *replacer, pl_bytes value)
{
    pl_buf_truncate(out, 0);
    pl_buf_put_be(out, replacer->time, PL_TIME_SIZE);
    pl_buf_put_be(out, replacer->id.writer, sizeof replacer->id.writer);
    pl_buf_put_bytes(out, value);
    return pl_buf_status(out);
}

/* A row that is gone already is in the merge history, or has been pruned from it for good. */
static pleach_status move_to_merge_history(pl_state *state, const pl_commit *commit, pl_bytes row)
{
    PL_TRY(pl_cursor_seek(&state->cursor, row));
    if (!pl_cursor_is_at(&state->cursor, row)) return PLEACH_OK;
    PL_TRY(pl_replaced_encode(&state->scratch, commit, pl_bytes_of(NULL, 0)));
    return pl_draft_copy_prefixed(&state->merge_history, row, pl_buf_bytes(&state->scratch),
                                  state->cursor.row);
}

/* Of the set merge, only two cases are edits: a row that the ancestor lacks and they have, and one
 * that it has and they lack. Neither depends on ours. */
static pleach_status merge_immutable(pl_draft *rows, const pl_edit *edit, pl_bytes row)
{
    return edit->kind == PL_CREATE ? pl_draft_put(rows, row, edit->after)
                                   : pl_draft_delete(rows, row);
}

pleach_status pl_state_apply(pl_state *state, const pl_commit *commit, const pl_edit *edit,
                             pl_bytes row)
{
    const pl_type *type =
        edit->kind == PL_CREATE && state->sees_all ? NULL : pl_type_of_row(state->types, row);
    if (pl_edit_derives_row(edit)) {
        pl_stamp earlier_copy;
        PL_TRY(pl_marker_find(&earlier_copy, &state->rows.tree, edit->label));
        if (earlier_copy.time) return PLEACH_OK;
        PL_TRY(PL_PUSH(&state->derived, edit->label));
    }
    if (edit->kind == PL_OPERATION)
        return type && type->operations
                   ? pl_pending_add_operation(&state->pending, pl_stamp_of(commit), edit)
                   : pl_edit_check(state->types, edit);
    if (edit->kind == PL_CHANGE)
        return type && type->merge ? merge_cell(state, type, edit)
                                   : pl_edit_check(state->types, edit);
    if (type && type->prune && !state->sees_all)
        PL_TRY(pl_pending_add(&state->pending, pl_without_row_id(row), pl_stamp_of(commit),
                              pl_bytes_of(NULL, 0)));
    if (type && type->prune && edit->kind == PL_DELETE)
        PL_TRY(move_to_merge_history(state, commit, row));
    if (edit->is_by_name) PL_TRY(pl_old_value_keep(state, row, pl_stamp_of(commit)));
    return merge_immutable(&state->rows, edit, row);
}

typedef struct ending {
    pl_state *state;
    pl_place place;
} ending;

/* Immutable rows are in already, but a read could not tell that their ancestors are missing. */
static pleach_status merge_from_history(const pl_pending_edit *edits, size_t count, void *context)
{
    const ending *commit = context;
    pl_state *state = commit->state;
    pleach_status rc = edits->encoded.size
                           ? pl_type_of_row(state->types, edits->object_key)
                                 ->operations->merge(state, edits, count, commit->place)
                           : pl_prerequisites_require(state, edits, commit->place);
    if (rc != PLEACH_ECOLLECTED || !state->unmergeable) return rc;
    for (size_t i = 0; i < count; i++)
        PL_TRY(pl_pending_copy(state->unmergeable, &edits[i], edits[i].encoded));
    return PLEACH_OK;
}

/* Without its marker, a row could come back with another copy on some stores only. */
static pleach_status require_markers(pl_state *state)
{
    while (state->derived.count) {
        pl_stamp maker;
        PL_TRY(pl_marker_find(&maker, &state->rows.tree,
                              state->derived.items[--state->derived.count]));
        if (!maker.time)
            return PL_FAIL(PLEACH_EPROTOCOL, "a commit has a derived row without a marker");
    }
    return PLEACH_OK;
}

pleach_status pl_state_end_commit(pl_state *state, pl_place place)
{
    PL_TRY(require_markers(state));
    if (state->not_kept.edits) PL_TRY(pl_old_values_keep_carried(state, place));
    if (!state->pending.all.count) return PLEACH_OK;
    pleach_status rc =
        pl_pending_each(&state->pending, merge_from_history, &(ending){state, place});
    state->pending.all.count = 0;
    pl_arena_reset(&state->pending.arena);
    return rc;
}
