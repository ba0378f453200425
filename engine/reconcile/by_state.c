#include "engine/reconcile/by_state.h"

#include "engine/dag/meta.h"
#include "engine/dag/walk.h"
#include "storage/tree/diff.h"

#include <stdlib.h>

typedef pleach_status (*key_fn)(pl_bytes key, void *context);

static pleach_status each_difference(const pl_tree *a, const pl_tree *b, pl_bytes from,
                                     key_fn visit, void *context)
{
    static const uint8_t end[] = {PL_AFTER_ALL, PL_AFTER_ALL};
    pl_diff diff;
    pl_bytes key;
    pleach_status rc = pl_diff_start(&diff, a, b);
    while (rc == PLEACH_OK &&
           (rc = pl_diff_next(&key, &diff, from, pl_bytes_of(end, sizeof end))) == PLEACH_OK &&
           key.data)
        rc = visit(key, context);
    pl_diff_dispose(&diff);
    return rc;
}

typedef struct copying {
    pl_draft *merge_history;
    pl_cursor source;
} copying;

static pleach_status adopt_row(pl_bytes key, void *context)
{
    copying *c = context;
    PL_TRY(pl_cursor_seek(&c->source, key));
    return pl_cursor_is_at(&c->source, key)
               ? pl_draft_copy_row(c->merge_history, key, c->source.row)
               : PLEACH_OK;
}

pleach_status pl_merge_history_adopt(pl_draft *merge_history, const pl_tree *other)
{
    static const uint8_t engine_rows = PL_AFTER_ALL;
    const pl_tree stored = {merge_history->tree.tx, merge_history->tree.root, NULL};
    copying c = {.merge_history = merge_history};
    pl_cursor_init(&c.source, other);
    pleach_status rc = each_difference(&stored, other, pl_bytes_of(&engine_rows, 1), adopt_row, &c);
    pl_cursor_dispose(&c.source);
    return rc;
}

static pleach_status copy_rows(copying *c, pl_cursor *own, pl_buf *key, pl_bytes prefix)
{
    for (;;) {
        PL_TRY(pl_cursor_seek(own, prefix));
        if (!pl_cursor_within(own, prefix)) break;
        PL_TRY(pl_buf_assign(key, pl_cursor_key(own)));
        PL_TRY(pl_draft_delete(c->merge_history, pl_buf_bytes(key)));
    }
    PL_TRY(pl_cursor_seek(&c->source, prefix));
    while (pl_cursor_within(&c->source, prefix)) {
        pl_bytes value;
        PL_TRY(pl_cursor_value(&value, &c->source));
        PL_TRY(pl_draft_put(c->merge_history, pl_cursor_key(&c->source), value));
        PL_TRY(pl_cursor_next(&c->source));
    }
    return PLEACH_OK;
}

pleach_status pl_merge_history_copy(pl_draft *merge_history, const pl_tree *other, pl_bytes prefix)
{
    copying c = {.merge_history = merge_history};
    pl_cursor own;
    pl_buf key = {0};
    pl_cursor_init(&c.source, other);
    pl_cursor_init(&own, &merge_history->tree);
    pleach_status rc = copy_rows(&c, &own, &key, prefix);
    pl_cursor_dispose(&c.source);
    pl_cursor_dispose(&own);
    pl_buf_dispose(&key);
    return rc;
}

typedef struct merging {
    pl_merger *merger;
    const pl_side *sides[2];
    pl_cursor cursors[2];
    pl_draft kept;
    const pl_commit *commit;
} merging;

static pleach_status keep_change(const pl_edit *edit, pl_bytes row, void *context)
{
    merging *m = context;
    if (edit->kind != PL_CHANGE) return PLEACH_OK;
    const pl_type *type = pl_type_of_row(m->merger->state.types, row);
    return type && type->keep ? type->keep(&m->kept, edit, m->commit, true) : PLEACH_OK;
}

static pleach_status keep_changes(const pl_commit *commit, pl_place place, void *context)
{
    (void)place;
    ((merging *)context)->commit = commit;
    return pl_edits_each(commit, keep_change, context);
}

/* What was kept of the collected changes of cells, and all that the retained ones tell. */
static pleach_status gather_changes(merging *m)
{
    pl_kv_txn *tx = m->merger->tx;
    pl_version collected = {0};
    PL_TRY(pl_merge_history_adopt(&m->kept, &m->sides[1]->merge_history));
    pleach_status rc = pl_stored_version(&collected, tx, PL_COLLECTED);
    if (rc == PLEACH_OK)
        rc = pl_commits_each(tx, &collected, &m->merger->target.version, keep_changes, m);
    pl_version_dispose(&collected);
    return rc;
}

static bool has_dot(const void *commits, uint64_t writer, pl_dot dot)
{
    return pl_manifest_has_dot(commits, writer, dot);
}

static pleach_status merge_cell(merging *m, const pl_type *type, pl_bytes key,
                                const pl_bytes values[2])
{
    pl_state *state = &m->merger->state;
    pl_row_key parts;
    (void)pl_row_key_split(&parts, key);
    PL_TRY(type->merge_states(&state->scratch,
                              &(pl_cell_states){key,
                                                parts.rest,
                                                {values[0], values[1]},
                                                &m->kept.tree,
                                                {pl_dot_leads_to, m->merger->tx},
                                                has_dot,
                                                {m->sides[0]->commits, m->sides[1]->commits}}));
    return state->scratch.size ? pl_draft_put(&state->rows, key, pl_buf_bytes(&state->scratch))
                               : pl_draft_delete(&state->rows, key);
}

static pleach_status merge_immutable(merging *m, pl_bytes key, const pl_bytes values[2])
{
    pl_draft *rows = &m->merger->state.rows;
    bool in_base = values[0].data != NULL;
    bool is_removed;
    PL_TRY(pl_side_has(&is_removed, m->sides[in_base], pl_row_id_of(key)));
    if (in_base) return is_removed ? pl_draft_delete(rows, key) : PLEACH_OK;
    return is_removed ? PLEACH_OK : pl_draft_put(rows, key, values[1]);
}

static pleach_status merge_row(pl_bytes key, void *context)
{
    merging *m = context;
    const pl_type *type = pl_type_of_row(m->merger->state.types, key);
    pl_bytes values[2];
    if (type && type->operations) return PLEACH_OK;
    for (size_t i = 0; i < 2; i++)
        PL_TRY(pl_cursor_get(&values[i], &m->cursors[i], key));
    PL_TRY(pl_is_cell(type, key) ? merge_cell(m, type, key, values)
                                 : merge_immutable(m, key, values));
    return pl_merger_save_if_large(m->merger);
}

pleach_status pl_merge_by_state(pl_merger *merger, const pl_side *base, const pl_side *other)
{
    merging m = {.merger = merger, .sides = {base, other}};
    pl_draft_init(&m.kept, merger->tx, &base->merge_history.root);
    for (size_t i = 0; i < 2; i++)
        pl_cursor_init(&m.cursors[i], &m.sides[i]->rows);
    pleach_status rc = gather_changes(&m);
    if (rc == PLEACH_OK) rc = each_difference(&base->rows, &other->rows, PL_NO_KEY, merge_row, &m);
    for (size_t i = 0; i < 2; i++)
        pl_cursor_dispose(&m.cursors[i]);
    pl_draft_dispose(&m.kept);
    return rc;
}

typedef struct listing {
    const pl_types *types;
    pl_pending_edits *conflicts;
} listing;

static pleach_status list_conflict(pl_bytes key, void *context)
{
    const listing *l = context;
    const pl_type *type = pl_type_of_row(l->types, key);
    if (!type || !type->resolve) return PLEACH_OK;
    return pl_pending_add(l->conflicts, pl_object_key_of(type, key), (pl_stamp){0}, PL_NO_KEY);
}

pleach_status pl_conflicts_by_state(pl_pending_edits *out, const pl_merger *merger,
                                    const pl_side *base, const pl_side *other)
{
    return each_difference(&base->rows, &other->rows, PL_NO_KEY, list_conflict,
                           &(listing){merger->state.types, out});
}
