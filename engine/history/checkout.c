#include "engine/history/checkout.h"

#include "engine/dag/walk.h"
#include "engine/history/revparse.h"
#include "engine/merge/markers.h"
#include "engine/merge/old_values.h"
#include "engine/merge/prerequisites.h"
#include "engine/store/changes.h"
#include "engine/store/store.h"

#include <stdlib.h>

typedef struct journey {
    pl_state *state;
    pl_kv_txn *tx;
    pl_chains chains;
    pl_version collected, kept;
    const pl_commit *commit;
    pl_place place;

    /* For each row that an undone commit touched, the place of the first such commit. */
    pl_draft undone;
    pl_cursor undone_cursor;
    pl_place seen_from;
    pl_version seen;             /* The ancestors of `seen_from`. */
    pl_pending_edits operations; /* Of the undone commits. */
    pl_old_values old_values;
    pl_draft lacking; /* The rows to put back whose values the store has given up. */
    pl_edit_fn on_edit;
} journey;

static pleach_status visit_commit(const pl_commit *commit, pl_place place, void *context)
{
    journey *j = context;
    j->commit = commit;
    j->place = place;
    PL_TRY(pl_edits_each(commit, j->on_edit, j));
    return pl_state_end_commit(j->state, place);
}

static pleach_status travel(journey *j, const pl_version *from, const pl_version *to,
                            pl_edit_fn on_edit)
{
    j->on_edit = on_edit;
    return pl_commits_each(j->tx, from, to, visit_commit, j);
}

static pleach_status apply_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    journey *j = context;
    return pl_state_apply(j->state, j->commit, edit, row);
}

static pleach_status put_back(journey *j, pl_bytes row)
{
    bool found;
    PL_TRY(pl_old_value_find(&found, &j->old_values, (pl_old_value){.row = row}));
    return found ? pl_draft_copy_row(&j->state->rows, row, j->old_values.cursor.row)
                 : pl_draft_put(&j->lacking, row, pl_bytes_of(NULL, 0));
}

/* Markers go first: those that are left tell which derived rows a commit that stays has made too.
 */
static pleach_status undo_marker(const pl_edit *edit, pl_bytes row, void *context)
{
    const journey *j = context;
    return pl_is_marker(edit->key) ? pl_draft_delete(&j->state->rows, row) : PLEACH_OK;
}

/* The first commit to touch a row tells what it was in that commit's parents. */
static pleach_status undo_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    journey *j = context;
    pl_bytes earlier;
    if (edit->kind == PL_OPERATION)
        return pl_pending_add_operation(&j->operations, pl_stamp_of(j->commit), edit);
    pl_stamp other_copy = {0};
    if (pl_edit_derives_row(edit))
        PL_TRY(pl_marker_find(&other_copy, &j->state->rows.tree, edit->label));
    if (other_copy.time) return PLEACH_OK;
    PL_TRY(pl_cursor_get(&earlier, &j->undone_cursor, row));
    if (earlier.data) return PLEACH_OK;
    const pl_type *type = pl_type_of_row(j->state->types, row);
    bool has_history = true;
    if (type && type->prune)
        PL_TRY(pl_prerequisites_met(&has_history, &j->state->merge_history.tree,
                                    pl_without_row_id(row), &j->kept));
    if (!has_history) return pl_history_is_gone();
    PL_TRY(pl_draft_put(&j->undone, row, pl_bytes_of(&j->place, sizeof j->place)));
    if (edit->is_by_name) return put_back(j, row);
    return edit->kind == PL_DELETE || edit->before.size
               ? pl_draft_put(&j->state->rows, row, edit->before)
               : pl_draft_delete(&j->state->rows, row);
}

static pleach_status undo_operations(const pl_pending_edit *edits, size_t count, void *context)
{
    pl_state *state = context;
    return pl_type_of_row(state->types, edits->object_key)->operations->undo(state, edits, count);
}

/* What that commit did not see, but the version has, must then be merged in again. */
static pleach_status redo_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    journey *j = context;
    pl_bytes undoer;
    pl_place place;
    if (edit->kind == PL_CREATE || edit->kind == PL_OPERATION) return PLEACH_OK;
    PL_TRY(pl_cursor_get(&undoer, &j->undone_cursor, row));
    if (!undoer.data) return PLEACH_OK;
    if (edit->kind == PL_DELETE && j->lacking.edits) PL_TRY(pl_draft_delete(&j->lacking, row));
    if (edit->kind == PL_DELETE) return pl_draft_delete(&j->state->rows, row);
    memcpy(&place, undoer.data, sizeof place);
    if (place.writer != j->seen_from.writer || place.fork != j->seen_from.fork ||
        place.sequence != j->seen_from.sequence) {
        j->seen.count = 0;
        j->seen_from = place;
        PL_TRY(pl_version_close_at(&j->seen, j->tx, place, 0));
    }
    return pl_version_has(&j->seen, j->place) ? PLEACH_OK : apply_edit(edit, row, j);
}

/* What of `kept` all the other commits of `start` descend from. */
static pleach_status find_seen_by_all(pl_version *out, journey *j, const pl_version *start,
                                      const pl_version *kept)
{
    pl_walk walk = {0};
    pleach_status rc = pl_version_copy(out, kept);
    if (rc == PLEACH_OK) rc = pl_walk_start(&walk, j->tx, kept, start);
    for (size_t i = 0; i < walk.stretches.count && rc == PLEACH_OK; i++) {
        pl_version seen = {0};
        rc = pl_version_close_at(&seen, j->tx, walk.stretches.items[i].next, 0);
        pl_version_intersect(out, &seen);
        pl_version_dispose(&seen);
    }
    pl_walk_dispose(&walk);
    return rc;
}

/* A version that is saved may be merged and sent, and must not take others' values along. */
static pleach_status drop_old_value(const pl_edit *edit, pl_bytes row, void *context)
{
    journey *j = context;
    if (!edit->is_by_name && edit->kind != PL_OPERATION) return PLEACH_OK;
    return pl_old_values_drop(&j->state->merge_history, row, pl_stamp_of(j->commit));
}

static pleach_status go(journey *j, const pl_target *start, const pl_version *version)
{
    pl_version *kept = &j->kept, seen_by_all = {0};
    pl_state_dispose(j->state);
    pl_state_init(j->state, j->state->types, j->tx, start);
    pl_old_values_init(&j->old_values, &j->state->merge_history.tree);
    pleach_status rc = pl_version_copy(kept, &start->version);
    pl_version_intersect(kept, version);
    if (rc == PLEACH_OK) rc = find_seen_by_all(&seen_by_all, j, &start->version, kept);
    bool has_markers = false;
    if (rc == PLEACH_OK) rc = pl_markers_any(&has_markers, &j->state->rows.tree);
    if (rc == PLEACH_OK && has_markers) rc = travel(j, kept, &start->version, undo_marker);
    if (rc == PLEACH_OK) rc = travel(j, kept, &start->version, undo_edit);
    if (rc == PLEACH_OK) rc = travel(j, &seen_by_all, kept, redo_edit);
    if (rc == PLEACH_OK && j->lacking.tree.draft && j->lacking.tree.draft->count)
        rc = pl_history_is_gone();
    if (rc == PLEACH_OK) rc = pl_pending_each(&j->operations, undo_operations, j->state);
    if (rc == PLEACH_OK && j->tx->is_write) rc = travel(j, kept, &start->version, drop_old_value);
    j->state->start = &start->heads;
    if (rc == PLEACH_OK) rc = travel(j, kept, version, apply_edit);
    j->state->start = NULL;
    if (rc == PLEACH_OK) rc = pl_state_flush(j->state);
    pl_pending_dispose(&j->operations);
    pl_cursor_dispose(&j->undone_cursor);
    pl_draft_dispose(&j->undone);
    pl_draft_dispose(&j->lacking);
    pl_old_values_dispose(&j->old_values);
    pl_version_dispose(&seen_by_all);
    return rc;
}

/* The commits between two versions; UINT64_MAX if one of them is collected. */
static uint64_t distance(const journey *j, const pl_version *a, const pl_version *b)
{
    for (size_t i = 0; i < j->collected.count; i++) {
        pl_place cut = j->collected.items[i];
        uint64_t in_a = pl_version_reach(a, cut), in_b = pl_version_reach(b, cut);
        if (in_a != in_b && (in_a < cut.sequence || in_b < cut.sequence)) return UINT64_MAX;
    }
    return pl_chains_excess(&j->chains, a, b) + pl_chains_excess(&j->chains, b, a);
}

typedef struct start {
    const pl_target *target;
    uint64_t distance;
    size_t order;
} start;

typedef PL_ARRAY(start) starts;

static pleach_status add_start(starts *all, const journey *j, const pl_target *target,
                               const pl_version *version)
{
    start added = {target, distance(j, &target->version, version), all->count};
    return added.distance == UINT64_MAX ? PLEACH_OK : PL_PUSH(all, added);
}

static int by_distance(const void *a, const void *b)
{
    const start *first = a, *second = b;
    if (first->distance != second->distance) return first->distance < second->distance ? -1 : 1;
    return first->order < second->order ? -1 : 1;
}

/* A resolution, or a merge history from a state transfer, may block the way from one state and not
 * another. */
static pleach_status go_from_nearest(journey *j, starts *all, const pl_target *main,
                                     const pl_refs *refs, const pl_version *version)
{
    static const pl_target beginning = {.commits = 0};
    PL_TRY(add_start(all, j, main, version));
    for (size_t i = 0; i < refs->count; i++)
        if (!pl_id_is_empty(&refs->items[i].target.root) &&
            !pl_ref_has_diverged(&refs->items[i].ref))
            PL_TRY(add_start(all, j, &refs->items[i].target, version));
    if (all->count) qsort(all->items, all->count, sizeof *all->items, by_distance);
    PL_TRY(add_start(all, j, &beginning, version));
    for (size_t i = 0; i < all->count; i++) {
        pleach_status rc = go(j, all->items[i].target, version);
        if (rc != PLEACH_ECOLLECTED && rc != PLEACH_EDIVERGED) return rc;
    }
    return PL_FAIL(PLEACH_ECOLLECTED, "the history of that version has been collected");
}

pleach_status pl_checkout(pl_state *state, pl_kv_txn *tx, const pl_version *version)
{
    journey j = {.state = state, .tx = tx};
    starts all = {0};
    pl_refs refs = {0};
    pl_target main;
    pl_cursor_init(&j.undone_cursor, &j.undone.tree);
    pleach_status rc = pl_target_load_whole(&main, tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK) rc = pl_refs_load(&refs, tx);
    if (rc == PLEACH_OK) rc = pl_chains_load(&j.chains, tx);
    if (rc == PLEACH_OK) rc = pl_chains_version(&j.collected, &j.chains, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = go_from_nearest(&j, &all, &main, &refs, version);
    pl_version_dispose(&j.seen);
    pl_version_dispose(&j.collected);
    pl_version_dispose(&j.kept);
    free(j.chains.items);
    free(all.items);
    pl_refs_dispose(&refs);
    pl_target_dispose(&main);
    return rc;
}

/* A tag that keeps a state from before a healing names no version that has that state. */
static pleach_status check_out_named(pl_view *view, pl_target *wanted, const pl_store *store,
                                     const char *name)
{
    if (name && pl_ref_name_check(name) == PLEACH_OK) {
        pl_ref tag = pl_ref_named(PL_TAG, name);
        if (pl_ref_has_diverged(&tag)) PL_TRY(pl_target_load(wanted, &view->tx, &tag));
    }
    if (wanted->commits) {
        pl_state_dispose(&view->state);
        pl_state_init(&view->state, pl_store_types(store), &view->tx, wanted);
        return PLEACH_OK;
    }
    PL_TRY(pl_revparse_version(wanted, &view->tx, pl_store_ref(store), name));
    return pl_checkout(&view->state, &view->tx, &wanted->version);
}

pleach_status pleach_snapshot_at(pleach **out, pleach *store, const char *version)
{
    pl_view *view;
    pl_target wanted = {0};
    *out = NULL;
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_view_open(&view, store->store));
    pleach_status rc = check_out_named(view, &wanted, store->store, version);
    if (rc == PLEACH_OK) rc = pl_handle_new(out, PL_SNAPSHOT, store->store, view);
    if (rc == PLEACH_OK)
        pl_handle_fix(*out, &view->state.rows.tree, &view->state.merge_history.tree);
    pl_target_dispose(&wanted);
    pl_view_release(view);
    return rc;
}

pleach_status pleach_diff(pleach *store, const char *from, const char *to, const char *path,
                          pleach_diff_fn callback, void *context)
{
    pleach *before = NULL, *after = NULL;
    pl_buf encoded = {0};
    if (!callback) return PL_FAIL(PLEACH_EINVAL, "a diff needs a callback");
    pleach_status rc = pl_path_encode(&encoded, path);
    if (rc == PLEACH_OK) rc = pleach_snapshot_at(&before, store, from);
    if (rc == PLEACH_OK) rc = pleach_snapshot_at(&after, store, to);
    if (rc == PLEACH_OK)
        rc = pl_changes_each(before, after, pl_buf_bytes(&encoded), callback, context);
    pl_handle_release(before);
    pl_handle_release(after);
    pl_buf_dispose(&encoded);
    return rc;
}
