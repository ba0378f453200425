/* Undoing one commit by a new one. The commit's edits are first summed up by slot: the rows of one
 * register, flag, set element, entry or cell. Each slot is then put back, unless later work has
 * taken its place. */
#include "engine/history/commit_lookup.h"
#include "engine/store/rows.h"
#include "types/custom/custom.h"
#include "types/custom/revision.h"
#include "types/scalar/cell.h"
#include "types/scalar/counter.h"
#include "types/sequence/edit.h"

typedef struct row {
    pl_bytes key, value;
    struct row *next;
} row;

typedef struct slot {
    pl_bytes key;
    pl_row_key parts;
    row *deleted;                      /* Rows from before the commit, the last first. */
    row *created;                      /* The one that the commit left, if any. */
    pl_bytes first_before, last_after; /* Of a cell, or of a user-defined object. */
    bool has_first, has_removal;
    bool is_resolved; /* Its rows only restate what was there. */
} slot;

typedef struct reverting {
    pleach *txn;
    pl_commit commit;
    pl_arena arena;
    pl_draft slots; /* From a slot's key to its address. */
    pl_cursor cursor;
    pl_buf key;
    pl_pending_edits splices;
    bool follows_splices; /* Of the same transaction. */
    pl_draft lost; /* The paths of the list elements that it deleted, and that stay deleted. */
} reverting;

static pleach_status keep(pl_bytes *out, reverting *r, pl_bytes bytes)
{
    *out = pl_bytes_of(pl_arena_copy(&r->arena, bytes), bytes.size);
    return out->data ? PLEACH_OK : PL_NO_MEMORY();
}

static bool is_entry(const pl_row_key *key)
{
    return key->is_data && (key->type == PLEACH_LOG || key->type == PLEACH_QUEUE);
}

static pleach_status find_slot(slot **out, reverting *r, pl_bytes key)
{
    pl_bytes address;
    PL_TRY(pl_cursor_get(&address, &r->cursor, key));
    if (address.data) {
        memcpy(out, address.data, sizeof(slot *));
        return PLEACH_OK;
    }
    if (!(*out = pl_arena_take(&r->arena, sizeof **out))) return PL_NO_MEMORY();
    **out = (slot){0};
    PL_TRY(keep(&(*out)->key, r, key));
    (void)pl_row_key_split(&(*out)->parts, (*out)->key);
    return pl_draft_put(&r->slots, key, pl_bytes_of(out, sizeof(slot *)));
}

static pleach_status note_row(row **list, reverting *r, pl_bytes key, pl_bytes value)
{
    row *noted = pl_arena_take(&r->arena, sizeof *noted);
    if (!noted) return PL_NO_MEMORY();
    *noted = (row){.value = value, .next = *list};
    *list = noted;
    return keep(&noted->key, r, key);
}

static pleach_status note_edit(const pl_edit *edit, pl_bytes key, void *context)
{
    reverting *r = context;
    pl_row_key parts;
    pl_revision revision;
    slot *s;
    if (edit->kind == PL_OPERATION)
        return pl_pending_add(&r->splices, key, pl_stamp_of(&r->commit), edit->after);
    if (!pl_row_key_split(&parts, key)) return PLEACH_OK;
    /* An entry that was brought back has its first row id before its own. */
    bool is_own_slot =
        edit->kind == PL_CHANGE || (is_entry(&parts) && pl_row_id_of(key).size == parts.rest.size);
    PL_TRY(find_slot(&s, r, is_own_slot ? key : pl_without_row_id(key)));
    if (edit->kind == PL_DELETE) {
        if (!s->created || !pl_bytes_equal(s->created->key, key))
            return note_row(&s->deleted, r, key, edit->before);
        s->created = NULL;
        return PLEACH_OK;
    }
    pl_bytes before = edit->before;
    s->last_after = edit->after;
    s->has_removal |= !edit->after.size;
    if (parts.type == PLEACH_CUSTOM && pl_revision_decode(&revision, edit->after)) {
        before = revision.base;
        s->last_after = revision.value;
        s->is_resolved |= pl_revision_mark(&revision).size != 0;
    }
    if (!s->has_first) s->first_before = before;
    s->has_first = true;
    return edit->kind == PL_CREATE ? note_row(&s->created, r, key, edit->after) : PLEACH_OK;
}

/* Adds that a later removal has taken are not taken off again. */
static pleach_status revert_cell(reverting *r, const slot *s)
{
    pleach *txn = r->txn;
    pl_cell_merge cell = {
        .row_key = s->parts.rest, .after = s->last_after, .ancestry = pl_handle_ancestry(txn)};
    bool live;
    PL_TRY(pl_cursor_get(&cell.ours, &txn->cursor, s->key));
    PL_TRY(pl_cell_has_last_add(&live, &cell));
    /* A cell that the commit made goes altogether, or the counter would stay at 0. */
    if (live && !s->first_before.size && pl_bytes_equal(cell.ours, s->last_after))
        return pl_row_remove(txn);
    uint64_t amount = (live || s->has_removal ? pl_cell_total(s->first_before) : 0) -
                      (live ? pl_cell_total(s->last_after) : 0);
    if (!live && !(s->has_removal && s->first_before.size)) return PLEACH_OK;
    PL_TRY(pl_buf_assign(&r->key, pl_bytes_of(s->key.data, s->key.size - PL_CELL_KEY_SIZE)));
    return pl_counter_add_at(txn, &r->key, amount);
}

static pleach_status restore_rows(pleach *txn, const slot *s)
{
    row *oldest_first = NULL;
    for (row *at = s->deleted, *next; at; at = next) {
        next = at->next;
        at->next = oldest_first;
        oldest_first = at;
    }
    PL_TRY(pl_cursor_seek(&txn->cursor, s->key));
    if (pl_cursor_within(&txn->cursor, s->key)) return PLEACH_OK;
    for (const row *at = oldest_first; at; at = at->next)
        PL_TRY(pl_row_create(txn, s->key, at->value));
    return PLEACH_OK;
}

static pleach_status revert_slot(reverting *r, const slot *s)
{
    pleach *txn = r->txn;
    pl_bytes still_there;
    if (s->is_resolved) return PLEACH_OK;
    if (s->parts.is_data && s->parts.type == PLEACH_COUNTER) return revert_cell(r, s);
    if (s->created && s->parts.type == PLEACH_CUSTOM && (s->first_before.size || !s->deleted))
        return pl_custom_revert(txn, s->key, s->first_before, s->last_after);
    if (s->created && is_entry(&s->parts)) return pl_rows_remove(txn, s->key);
    if (s->created) {
        PL_TRY(pl_cursor_get(&still_there, &txn->cursor, s->created->key));
        if (!still_there.data) return PLEACH_OK;
        PL_TRY(pl_row_remove(txn));
    }
    return restore_rows(txn, s);
}

static pleach_status mark_elements(reverting *r, const pl_sequence *list, pl_bytes ids,
                                   bool is_lost)
{
    pl_row_key parts;
    (void)pl_row_key_split(&parts, list->object_key);
    for (; ids.size >= list->width; ids = pl_bytes_after(ids, list->width)) {
        PL_TRY(pl_buf_assign(&r->key, parts.path));
        pl_key_encode(&r->key, pl_bytes_of(ids.data, list->width));
        PL_TRY(pl_buf_status(&r->key));
        PL_TRY(is_lost ? pl_draft_put(&r->lost, pl_buf_bytes(&r->key), pl_bytes_of(NULL, 0))
                       : pl_draft_delete(&r->lost, pl_buf_bytes(&r->key)));
    }
    return PLEACH_OK;
}

/* Another commit may have deleted an element too. Its rows would then belong to no list. */
static pleach_status find_lost_elements(reverting *r, const pl_pending_edit *edits, size_t count)
{
    pl_sequence list = pl_sequence_of(r->txn, edits->object_key);
    uint64_t lost_before = r->lost.edits;
    pl_buf ids = {0};
    for (size_t i = 0; list.width > 1 && i < count; i++) {
        pl_splice splice;
        if (pl_splice_read(&splice, edits[i].encoded))
            PL_TRY(mark_elements(r, &list, splice.removed, true));
    }
    if (r->lost.edits == lost_before) return PLEACH_OK;
    pleach_status rc = pl_sequence_read(&ids, &list);
    if (rc == PLEACH_OK) rc = mark_elements(r, &list, pl_buf_bytes(&ids), false);
    pl_buf_dispose(&ids);
    return rc;
}

static pleach_status is_lost(bool *out, reverting *r, pl_bytes path)
{
    pl_cursor cursor;
    pl_bytes found = {0};
    pleach_status rc = PLEACH_OK;
    pl_cursor_init(&cursor, &r->lost.tree);
    for (; r->lost.edits && path.size && !found.data && rc == PLEACH_OK;
         path = pl_path_parent(path))
        rc = pl_cursor_get(&found, &cursor, path);
    *out = found.data != NULL;
    pl_cursor_dispose(&cursor);
    return rc;
}

static pleach_status revert_sequence(const pl_pending_edit *edits, size_t count, void *context)
{
    reverting *r = context;
    pl_row_key parts;
    bool lost;
    (void)pl_row_key_split(&parts, edits->object_key);
    PL_TRY(is_lost(&lost, r, parts.path));
    pleach_status rc = lost ? PLEACH_OK : pl_sequence_revert(edits, count, r->txn);
    if (rc == PLEACH_OK) return find_lost_elements(r, edits, count);
    if (rc != PLEACH_ECOLLECTED || !r->follows_splices) return rc;
    return PL_FAIL(PLEACH_EINVAL, "an edit of a text or list cannot be reverted in a transaction "
                                  "that has edited it already");
}

static pleach_status revert_slots(reverting *r)
{
    PL_TRY(pl_edits_each(&r->commit, note_edit, r));
    pl_buf_truncate(&r->txn->known_map, 0);
    PL_TRY(pl_pending_each(&r->splices, revert_sequence, r));
    PL_TRY(pl_cursor_seek(&r->cursor, pl_bytes_of(NULL, 0)));
    while (r->cursor.row) {
        slot *s;
        bool lost;
        memcpy(&s, r->cursor.row->value, sizeof(slot *));
        PL_TRY(is_lost(&lost, r, s->parts.path));
        if (!lost) PL_TRY(revert_slot(r, s));
        PL_TRY(pl_cursor_next(&r->cursor));
    }
    return PLEACH_OK;
}

pleach_status pleach_revert(pleach *db, const char *commit)
{
    pl_write write;
    pl_run run;
    if (db && db->kind == PL_STORE) PL_TRY(pleach_flush(db)); /* For the history of sequences. */
    PL_TRY(pl_write_begin(&write, db));
    reverting r = {.txn = write.txn, .follows_splices = write.txn->txn.has_operations};
    pl_cursor_init(&r.cursor, &r.slots.tree);
    pleach_status rc = pl_commit_lookup(&r.commit, &run, write.txn, commit);
    if (rc == PLEACH_OK) rc = revert_slots(&r);
    pl_cursor_dispose(&r.cursor);
    pl_draft_dispose(&r.slots);
    pl_draft_dispose(&r.lost);
    pl_arena_dispose(&r.arena);
    pl_buf_dispose(&r.key);
    pl_pending_dispose(&r.splices);
    pl_run_dispose(&run);
    return pl_write_end(&write, rc);
}
