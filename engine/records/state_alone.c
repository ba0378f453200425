#include "engine/records/state_alone.h"

#include "engine/dag/meta.h"
#include "engine/merge/prune.h"
#include "storage/tree/chunker.h"
#include "storage/tree/rope.h"

#include <stdlib.h>

static pleach_status weigh_run(uint64_t *total, pl_walk *walk, pl_kv_txn *tx)
{
    pl_step step;
    pl_bytes record;
    pl_run run;
    size_t size = 0;
    PL_TRY(pl_walk_next(&step, walk, tx));
    PL_TRY(pl_dag_record(&record, tx, step.first));
    pleach_status rc = pl_as_damage(pl_run_decode_header(&run, &size, record));
    *total += size;
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_commits_weigh(uint64_t *out, pl_view *view, const pl_version *from)
{
    pl_version main = {0};
    pl_walk walk = {.oldest_first = true};
    *out = 0;
    pleach_status rc = pl_stored_version(&main, &view->tx, PL_MAIN);
    if (rc == PLEACH_OK) rc = pl_walk_start(&walk, &view->tx, from, &main);
    while (rc == PLEACH_OK && walk.stretches.count)
        rc = weigh_run(out, &walk, &view->tx);
    pl_walk_dispose(&walk);
    pl_version_dispose(&main);
    return rc;
}

typedef struct visit {
    pl_edit_fn on_edit;
    const pl_commit *commit;
    pl_state *state;

    uint64_t bytes;
    pl_cursor rows, seen_cursor;
    pl_draft seen; /* The rows that can be written more than once. */
} visit;

static pleach_status visit_commit(const pl_commit *commit, pl_place place, void *context)
{
    visit *v = context;
    (void)place;
    v->commit = commit;
    return pl_as_damage(pl_edits_each(commit, v->on_edit, v));
}

static pleach_status visit_edits(visit *v, pl_kv_txn *tx, const pl_version *from)
{
    pl_version main = {0};
    pleach_status rc = pl_stored_version(&main, tx, PL_MAIN);
    if (rc == PLEACH_OK) rc = pl_commits_each(tx, from, &main, visit_commit, v);
    pl_version_dispose(&main);
    return rc;
}

static pleach_status weigh_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    visit *v = context;
    if (edit->kind == PL_DELETE) return PLEACH_OK;

    PL_TRY(pl_cursor_seek(&v->rows, row));
    PL_TRY(pl_cursor_seek(&v->seen_cursor, row));
    if (!pl_cursor_is_at(&v->rows, row) || pl_cursor_is_at(&v->seen_cursor, row)) return PLEACH_OK;
    if (edit->kind != PL_CREATE) PL_TRY(pl_draft_put(&v->seen, row, PL_NO_KEY));
    return pl_row_weigh(&v->bytes, v->rows.tree->tx, v->rows.row);
}

pleach_status pl_changes_weigh(uint64_t *out, pl_view *view, const pl_version *from)
{
    visit v = {.on_edit = weigh_edit};
    pl_cursor_init(&v.rows, &view->state.rows.tree);
    pl_cursor_init(&v.seen_cursor, &v.seen.tree);
    pleach_status rc = visit_edits(&v, &view->tx, from);
    *out = v.bytes;
    pl_cursor_dispose(&v.rows);
    pl_cursor_dispose(&v.seen_cursor);
    pl_draft_dispose(&v.seen);
    return rc;
}

pleach_status pl_state_weigh(uint64_t *out, pl_view *view, uint64_t most)
{
    pl_cursor rows;
    *out = 0;
    pl_cursor_init(&rows, &view->state.rows.tree);
    pleach_status rc = pl_cursor_seek(&rows, PL_NO_KEY);
    while (rc == PLEACH_OK && rows.row && *out <= most)
        if ((rc = pl_row_weigh(out, &view->tx, rows.row)) == PLEACH_OK) rc = pl_cursor_next(&rows);
    pl_cursor_dispose(&rows);
    return rc;
}

static pleach_status keep_as_if_collected(const pl_edit *edit, pl_bytes row, void *context)
{
    visit *v = context;
    const pl_type *type = pl_type_of_row(v->state->types, row);
    return type && type->keep ? type->keep(&v->state->merge_history, edit, v->commit, false)
                              : PLEACH_OK;
}

pleach_status pl_state_alone_new(pl_state_alone **out, pl_view *view)
{
    pl_version collected = {0};
    pl_state_alone *alone = *out = calloc(1, sizeof *alone);
    if (!alone) return PL_NO_MEMORY();

    pl_state *state = &alone->state;
    alone->unstored.tx = &view->tx;
    pl_state_init(state, view->state.types, &view->tx, &view->target);
    pleach_status rc = pl_stored_version(&collected, &view->tx, PL_COLLECTED);
    if (rc == PLEACH_OK)
        rc = visit_edits(&(visit){.on_edit = keep_as_if_collected, .state = state}, &view->tx,
                         &collected);
    pl_version_dispose(&collected);
    PL_TRY(rc);
    PL_TRY(pl_merge_history_prune_to_state(state));
    return pl_tree_offer(&alone->merge_history, &alone->unstored, &state->merge_history.tree);
}

void pl_state_alone_free(pl_state_alone *alone)
{
    if (!alone) return;
    pl_refcounts_dispose(&alone->unstored);
    pl_state_dispose(&alone->state);
    free(alone);
}

pl_bytes pl_state_alone_object(const pl_state_alone *alone, const pl_id *id)
{
    return alone ? pl_refcounts_offered(&alone->unstored, id) : pl_bytes_of(NULL, 0);
}
