#include "types/revert/changes.h"

#include "storage/tree/cursor.h"
#include "types/custom/revision.h"
#include "types/sequence/egwalker/supersede.h"

#include <pleach/types.h>

typedef struct gathering {
    pl_changes *all;
    const pl_commit *commit;
    pl_place place;
    pl_cursor slots, rows;
    pl_bytes made_anew; /* The object whose gathered edits this commit, a resolution, replaces. */
} gathering;

bool pl_is_entry(const pl_row_key *key)
{
    return key->is_data && (key->type == PLEACH_LOG || key->type == PLEACH_QUEUE);
}

static pleach_status keep(pl_bytes *out, gathering *g, pl_bytes bytes)
{
    *out = pl_bytes_of(pl_arena_copy(&g->all->arena, bytes), bytes.size);
    return out->data || !bytes.size ? PLEACH_OK : PL_NO_MEMORY();
}

static void *address_in(pl_bytes value)
{
    void *address = NULL;
    if (value.data) memcpy((void *)&address, value.data, sizeof address);
    return address;
}

static pleach_status put_address(pl_draft *draft, pl_bytes key, void *address)
{
    return pl_draft_put(draft, key, pl_bytes_of((void *)&address, sizeof address));
}

static pleach_status find_slot(pl_slot **out, gathering *g, pl_bytes key)
{
    pl_bytes value;
    PL_TRY(pl_cursor_get(&value, &g->slots, key));
    if ((*out = address_in(value))) return PLEACH_OK;
    if (!(*out = pl_arena_take(&g->all->arena, sizeof **out))) return PL_NO_MEMORY();
    **out = (pl_slot){0};
    PL_TRY(keep(&(*out)->key, g, key));
    (void)pl_row_key_split(&(*out)->parts, (*out)->key);
    return put_address(&g->all->slots, key, *out);
}

static bool is_at(const pl_change *change, pl_place place)
{
    return change && change->commit.writer == place.writer && change->commit.fork == place.fork &&
           change->commit.sequence == place.sequence;
}

static pleach_status start_change(pl_change **latest, gathering *g)
{
    pl_change *change = pl_arena_take(&g->all->arena, sizeof *change);
    if (!change) return PL_NO_MEMORY();
    *change = (pl_change){.earlier = *latest, .commit = g->place};
    if (*latest) (*latest)->later = change;
    *latest = change;
    return PLEACH_OK;
}

static pleach_status note_cell(gathering *g, pl_change *change, const pl_edit *edit)
{
    const pl_change *earlier = change->earlier;
    change->is_all_own = !edit->before.size || (earlier && earlier->is_all_own &&
                                                pl_bytes_equal(earlier->after, edit->before));
    PL_TRY(keep(&change->before, g, edit->before));
    return keep(&change->after, g, edit->after);
}

static pleach_status add_row(pl_changed_row **out, gathering *g, pl_bytes key, pl_change *creator)
{
    if (!(*out = pl_arena_take(&g->all->arena, sizeof **out))) return PL_NO_MEMORY();
    **out = (pl_changed_row){.creator = creator};
    return put_address(&g->all->rows, key, *out);
}

static pleach_status note_deletion(gathering *g, pl_change *change, pl_bytes key, pl_bytes value)
{
    pl_bytes known;
    if (pl_bytes_equal(change->created, key)) {
        change->created = (pl_bytes){0};
        return PLEACH_OK;
    }
    PL_TRY(pl_cursor_get(&known, &g->rows, key));
    pl_changed_row *row = address_in(known);
    if (!row) {
        PL_TRY(add_row(&row, g, key, NULL));
        PL_TRY(keep(&row->value, g, value));
    }
    pl_deletion *deletion = pl_arena_take(&g->all->arena, sizeof *deletion);
    if (!deletion) return PL_NO_MEMORY();
    *deletion = (pl_deletion){row, change->deleted};
    change->deleted = deletion;
    return PLEACH_OK;
}

static pleach_status note_creation(gathering *g, const pl_slot *slot, pl_bytes key, pl_bytes value)
{
    pl_change *change = slot->latest;
    pl_changed_row *row;
    pl_revision revision;
    if (slot->parts.type == PLEACH_CUSTOM && pl_revision_decode(&revision, value)) {
        if (!change->has_values) PL_TRY(keep(&change->before, g, revision.base));
        PL_TRY(keep(&change->after, g, revision.value));
        change->has_values = true;
        change->is_resolved |= pl_revision_mark(&revision).size != 0;
    }
    PL_TRY(keep(&change->created, g, key));
    return change->is_resolved ? PLEACH_OK : add_row(&row, g, key, change);
}

static pleach_status note_edit(const pl_edit *edit, pl_bytes key, void *context)
{
    gathering *g = context;
    pl_row_key parts;
    pl_slot *slot;
    if (edit->kind == PL_OPERATION)
        return pl_pending_add(&g->all->splices, key, pl_stamp_of(g->commit), edit->after);
    if (!pl_row_key_split(&parts, key)) return PLEACH_OK;
    /* An entry that was brought back has its first row id before its own. */
    bool is_cell = edit->kind == PL_CHANGE;
    bool is_own_slot =
        is_cell || (pl_is_entry(&parts) && pl_row_id_of(key).size == parts.rest.size);
    PL_TRY(find_slot(&slot, g, is_own_slot ? key : pl_without_row_id(key)));
    if (is_cell || !is_at(slot->latest, g->place)) PL_TRY(start_change(&slot->latest, g));
    if (is_cell) return note_cell(g, slot->latest, edit);
    return edit->kind == PL_DELETE ? note_deletion(g, slot->latest, key, edit->before)
                                   : note_creation(g, slot, key, edit->after);
}

/* Whoever made a resolution, its edits of an object stand for those that it supersedes. */
static pleach_status note_other_operation(gathering *g, pl_bytes key, pl_bytes encoded)
{
    pl_pending_edits *splices = &g->all->splices;
    if (pl_supersedes_only(encoded, splices->all.items, splices->all.count))
        PL_TRY(keep(&g->made_anew, g, key));
    if (!pl_bytes_equal(g->made_anew, key)) return PLEACH_OK;
    return pl_pending_add(splices, key, pl_stamp_of(g->commit), encoded);
}

static pleach_status note_other_edit(const pl_edit *edit, pl_bytes key, void *context)
{
    gathering *g = context;
    bool removes_cell = edit->kind == PL_CHANGE && !edit->after.size;
    pl_bytes known = {0};
    if (edit->kind == PL_OPERATION) return note_other_operation(g, key, edit->after);
    if (edit->kind == PL_DELETE || removes_cell)
        PL_TRY(pl_cursor_get(&known, removes_cell ? &g->slots : &g->rows, key));
    if (!known.data) return PLEACH_OK;
    if (!removes_cell) {
        ((pl_changed_row *)address_in(known))->stays_deleted = true;
        return PLEACH_OK;
    }
    pl_slot *slot = address_in(known);
    PL_TRY(start_change(&slot->other_removals, g));
    return keep(&slot->other_removals->before, g, edit->before);
}

static pleach_status gather(pl_changes *all, const pl_commit *commit, pl_place place,
                            pl_edit_fn note)
{
    gathering g = {.all = all, .commit = commit, .place = place};
    pl_cursor_init(&g.slots, &all->slots.tree);
    pl_cursor_init(&g.rows, &all->rows.tree);
    pleach_status rc = pl_edits_each(commit, note, &g);
    pl_cursor_dispose(&g.slots);
    pl_cursor_dispose(&g.rows);
    return rc;
}

pleach_status pl_changes_add(const pl_commit *commit, pl_place place, void *changes)
{
    return gather(changes, commit, place, note_edit);
}

pleach_status pl_changes_add_other(const pl_commit *commit, pl_place place, void *changes)
{
    return gather(changes, commit, place, note_other_edit);
}

void pl_changes_dispose(pl_changes *changes)
{
    pl_draft_dispose(&changes->slots);
    pl_draft_dispose(&changes->rows);
    pl_arena_dispose(&changes->arena);
    pl_pending_dispose(&changes->splices);
}

pleach_status pl_slots_each(const pl_changes *changes, pl_slot_fn visit, void *context)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, &changes->slots.tree);
    pleach_status rc = pl_cursor_seek(&cursor, pl_bytes_of(NULL, 0));
    while (rc == PLEACH_OK && cursor.row) {
        rc = visit(address_in(pl_bytes_of(cursor.row->value, sizeof(void *))), context);
        if (rc == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    pl_cursor_dispose(&cursor);
    return rc;
}
