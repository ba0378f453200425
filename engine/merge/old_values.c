#include "engine/merge/old_values.h"

#include "engine/dag/chain.h"
#include "engine/dag/walk.h"
#include "storage/tree/rope.h"

#include <stdlib.h>

/* A key is the prefix, the row's key, the remover's time, writer and salt, and the number. */
#define NUMBER_SIZE 4
#define SUFFIX_SIZE (PL_TIME_SIZE + 8 + 4 + NUMBER_SIZE)

pl_bytes pl_old_values_prefix(void)
{
    static const uint8_t prefix[] = {PL_AFTER_ALL, 'v'};
    return pl_bytes_of(prefix, sizeof prefix);
}

pleach_status pl_old_value_key(pl_buf *out, pl_old_value name)
{
    PL_TRY(pl_buf_assign(out, pl_old_values_prefix()));
    pl_buf_put_bytes(out, name.row);
    pl_buf_put_be(out, name.remover.time, PL_TIME_SIZE);
    pl_buf_put_be(out, name.remover.writer, sizeof name.remover.writer);
    pl_buf_put_be(out, name.remover.salt, sizeof name.remover.salt);
    pl_buf_put_be(out, name.number, NUMBER_SIZE);
    return pl_buf_status(out);
}

/* A row never changes, so whichever commit has kept its value will do. */
static pleach_status seek_any_remover(bool *found, pl_cursor *cursor, pl_bytes key)
{
    pl_bytes start = pl_bytes_of(key.data, key.size - SUFFIX_SIZE);
    PL_TRY(pl_cursor_seek(cursor, start));
    while (pl_cursor_within(cursor, start) && pl_cursor_key(cursor).size != key.size)
        PL_TRY(pl_cursor_next(cursor));
    *found = pl_cursor_within(cursor, start);
    return PLEACH_OK;
}

static pleach_status keep_again(pl_state *state, pl_bytes row, pl_bytes key)
{
    pl_draft *merge_history = &state->merge_history;
    pl_cursor cursor;
    bool found;
    pl_cursor_init(&cursor, &merge_history->tree);
    pleach_status rc = seek_any_remover(&found, &cursor, key);
    if (rc == PLEACH_OK)
        rc = found ? pl_draft_copy_row(merge_history, key, cursor.row)
                   : pl_draft_put(&state->not_kept, row, key);
    pl_cursor_dispose(&cursor);
    return rc;
}

pleach_status pl_old_value_keep(pl_state *state, pl_bytes row, pl_stamp remover)
{
    pl_cursor *cursor = &state->cursor;
    PL_TRY(pl_cursor_seek(cursor, row));
    bool is_here = pl_cursor_is_at(cursor, row);
    if (is_here) state->removed_bytes += cursor->row->value_size & ~PL_STORED;
    if (!pl_state_keeps_old_values(state)) return PLEACH_OK;

    PL_TRY(pl_old_value_key(&state->scratch, (pl_old_value){row, remover, 0}));
    pl_bytes key = pl_buf_bytes(&state->scratch);
    return is_here ? pl_draft_copy_row(&state->merge_history, key, cursor->row)
                   : keep_again(state, row, key);
}

typedef struct carried_search {
    pl_state *state;
    pl_cursor not_kept;
} carried_search;

static pleach_status keep_if_carried(const pl_edit *edit, pl_bytes row, void *context)
{
    carried_search *s = context;
    pl_bytes key = {0};
    if (edit->kind == PL_DELETE && !edit->is_by_name)
        PL_TRY(pl_cursor_get(&key, &s->not_kept, row));
    return key.data ? pl_draft_put(&s->state->merge_history, key, edit->before) : PLEACH_OK;
}

static pleach_status look_in_commit(const pl_commit *commit, pl_place place, void *search)
{
    (void)place;
    return pl_edits_each(commit, keep_if_carried, search);
}

pleach_status pl_old_values_keep_carried(pl_state *state, pl_place place)
{
    pl_kv_txn *tx = state->rows.tree.tx;
    pl_version seen = {0}, stored = {0};
    carried_search s = {.state = state};
    pl_cursor_init(&s.not_kept, &state->not_kept.tree);
    pleach_status rc = pl_stored_version(&seen, tx, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = pl_version_close_at(&seen, tx, place, 0);
    if (rc == PLEACH_OK) rc = pl_stored_version(&stored, tx, PL_EVERYTHING);
    if (rc == PLEACH_OK) rc = pl_commits_each(tx, &seen, &stored, look_in_commit, &s);
    pl_cursor_dispose(&s.not_kept);
    pl_draft_dispose(&state->not_kept);
    pl_version_dispose(&seen);
    pl_version_dispose(&stored);
    return rc;
}

void pl_old_values_init(pl_old_values *values, const pl_tree *merge_history)
{
    *values = (pl_old_values){.first = merge_history};
    pl_cursor_init(&values->cursor, merge_history);
}

void pl_old_values_dispose(pl_old_values *values)
{
    pl_cursor_dispose(&values->cursor);
    pl_buf_dispose(&values->key);
    pl_buf_dispose(&values->text);
    free(values->roots.items);
}

static pleach_status list_roots(pl_old_values *values)
{
    pl_kv_txn *tx = values->first->tx;
    pl_refs refs = {0};
    pl_target main;
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK) rc = PL_PUSH(&values->roots, main.merge_history);
    if (rc == PLEACH_OK) rc = pl_refs_load(&refs, tx);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++)
        rc = PL_PUSH(&values->roots, refs.items[i].target.merge_history);
    pl_refs_dispose(&refs);
    pl_target_dispose(&main);
    return rc;
}

static pleach_status look_in(bool *found, pl_old_values *values, const pl_tree *tree,
                             bool is_of_row)
{
    pl_bytes key = pl_buf_bytes(&values->key);
    pl_cursor_reuse(&values->cursor, tree);
    if (is_of_row) return seek_any_remover(found, &values->cursor, key);

    PL_TRY(pl_cursor_seek(&values->cursor, key));
    *found = pl_cursor_is_at(&values->cursor, key);
    return PLEACH_OK;
}

pleach_status pl_old_value_find(bool *found, pl_old_values *values, pl_old_value name)
{
    PL_TRY(pl_old_value_key(&values->key, name));
    PL_TRY(look_in(found, values, values->first, !name.number));
    if (!*found && !values->roots.count) PL_TRY(list_roots(values));
    for (size_t i = 0; i < values->roots.count && !*found; i++) {
        values->other = (pl_tree){values->first->tx, values->roots.items[i], NULL};
        PL_TRY(look_in(found, values, &values->other, !name.number));
    }
    return PLEACH_OK;
}

pleach_status pl_old_value_read(pl_bytes *out, pl_old_values *values, pl_old_value name)
{
    pl_rope rope;
    bool found;
    PL_TRY(pl_old_value_find(&found, values, name));
    if (!found)
        return PL_FAIL(PLEACH_ECOLLECTED, "this store no longer has what that commit removed");
    if (!pl_entry_is_rope(values->cursor.row)) return pl_cursor_value(out, &values->cursor);

    pl_buf_truncate(&values->text, 0);
    PL_TRY(pl_rope_open(&rope, &values->cursor, pl_buf_bytes(&values->key)));
    PL_TRY(pl_rope_read(&values->text, &rope, 0, rope.length.in[PL_CODE_POINTS]));
    *out = pl_buf_bytes(&values->text);
    return PLEACH_OK;
}

typedef struct completion {
    pl_buf *out;
    pl_delta delta;
    pl_old_values values;
} completion;

static pleach_status complete_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    completion *c = context;
    pl_edit whole = *edit;
    whole.is_by_name = false;
    if (edit->is_by_name)
        PL_TRY(pl_old_value_read(&whole.before, &c->values, (pl_old_value){.row = row}));
    return pl_delta_write(c->out, &c->delta, &whole);
}

pleach_status pl_delta_with_old_values(pl_buf *out, pl_kv_txn *tx, const pl_commit *commit)
{
    const pl_tree none = {.tx = tx};
    completion c = {.out = out};
    pl_buf_truncate(out, 0);
    pl_delta_start(&c.delta, pl_first_row_id(commit));
    pl_old_values_init(&c.values, &none);
    pleach_status rc = pl_edits_each(commit, complete_edit, &c);
    pl_old_values_dispose(&c.values);
    pl_buf_dispose(&c.delta.key);
    return rc;
}

pleach_status pl_old_values_drop(pl_draft *merge_history, pl_bytes row, pl_stamp remover)
{
    pl_buf key = {0};
    pleach_status rc = pl_old_value_key(&key, (pl_old_value){row, remover, 0});
    if (rc == PLEACH_OK)
        rc = pl_draft_delete_prefix(merge_history, pl_bytes_of(key.data, key.size - NUMBER_SIZE));
    pl_buf_dispose(&key);
    return rc;
}

static bool is_retained(const pl_chains *chains, pl_bytes key)
{
    if (key.size < SUFFIX_SIZE) return false;

    pl_reader suffix = pl_reader_of(pl_bytes_after(key, key.size - SUFFIX_SIZE));
    uint64_t time = pl_read_be(&suffix, PL_TIME_SIZE), writer = pl_read_be(&suffix, sizeof writer);
    const pl_chain *chain;
    for (uint32_t fork = 0; (chain = pl_chains_find(chains, (pl_place){writer, fork, 0})); fork++)
        if (time > chain->cut.time && time <= chain->tip.time) return true;
    return false;
}

static pleach_status prune(pl_draft *merge_history, pl_cursor *cursor, pl_chains *chains,
                           pl_bytes start, pl_buf *key)
{
    PL_TRY(pl_cursor_seek(cursor, start));
    if (pl_cursor_within(cursor, start)) PL_TRY(pl_chains_load(chains, merge_history->tree.tx));
    while (pl_cursor_within(cursor, start)) {
        if (is_retained(chains, pl_cursor_key(cursor))) {
            PL_TRY(pl_cursor_next(cursor));
            continue;
        }
        PL_TRY(pl_buf_assign(key, pl_cursor_key(cursor)));
        PL_TRY(pl_draft_delete(merge_history, pl_buf_bytes(key)));
        PL_TRY(pl_cursor_seek(cursor, pl_buf_bytes(key)));
    }
    return PLEACH_OK;
}

pleach_status pl_old_values_prune(pl_draft *merge_history, pl_bytes rows)
{
    pl_chains chains = {0};
    pl_buf start = {0}, key = {0};
    pl_cursor cursor;
    pl_cursor_init(&cursor, &merge_history->tree);
    pl_buf_put_bytes(&start, pl_old_values_prefix());
    pl_buf_put_bytes(&start, rows);
    pleach_status rc = pl_buf_status(&start);
    if (rc == PLEACH_OK) rc = prune(merge_history, &cursor, &chains, pl_buf_bytes(&start), &key);
    pl_buf_dispose(&start);
    pl_cursor_dispose(&cursor);
    pl_buf_dispose(&key);
    free(chains.items);
    return rc;
}

pleach_status pl_old_values_weigh(uint64_t *total, const pl_tree *merge_history)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, merge_history);
    pleach_status rc = pl_cursor_seek(&cursor, pl_old_values_prefix());
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, pl_old_values_prefix()))
        if ((rc = pl_row_weigh(total, merge_history->tx, cursor.row)) == PLEACH_OK)
            rc = pl_cursor_next(&cursor);
    pl_cursor_dispose(&cursor);
    return rc;
}
