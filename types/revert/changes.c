#include "types/revert/changes.h"

#include "engine/store/labels.h"
#include "storage/tree/cursor.h"
#include "types/custom/revision.h"
#include "types/scalar/cell.h"
#include "types/scalar/counter.h"
#include "types/sequence/egwalker/supersede.h"

#include <pleach/types.h>

typedef struct gathering {
    pl_changes *all;
    const pl_commit *commit;
    pl_place place;
    pl_cursor slots, rows;
    pl_bytes made_anew; /* The object whose gathered edits this commit, a resolution, replaces. */
    pl_buf key;

    /* About the edit in hand. Those without a label are numbered here. */
    uint64_t of_commit, edits, elements;
    uint64_t action;
    pl_undoing undoing;
    pl_label label; /* For its opposite. */
} gathering;

bool pl_is_entry(const pl_row_key *key)
{
    return key->is_data && (key->type == PLEACH_LOG || key->type == PLEACH_QUEUE);
}

bool pl_is_amount(const pl_row_key *key)
{
    return key->is_data && key->type == PLEACH_COUNTER && key->rest.size != PL_CELL_KEY_SIZE;
}

static uint64_t elements_of(const pl_edit *edit)
{
    pl_splice splice;
    if (edit->kind != PL_OPERATION || !pl_splice_read(&splice, edit->after)) return 0;
    return pl_splice_removed_length(&splice) + pl_count_code_points(splice.inserted);
}

static pleach_status label_opposite(gathering *g, const pl_edit *edit)
{
    uint64_t action = edit->label.action ? edit->label.action : g->of_commit;
    uint64_t number = edit->kind == PL_OPERATION ? g->elements : g->edits;
    g->edits++;
    g->elements += elements_of(edit);
    if (action != g->action) PL_TRY(pl_plan_find(&g->undoing, g->all->plan, action));
    g->action = action;
    g->label = (pl_label){g->undoing.action, edit->label.action ? edit->label.number : number, 0};
    return PLEACH_OK;
}

static bool stays(const gathering *g)
{
    return pl_plan_counts_once(g->all->plan) && !g->label.action;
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
    *change = (pl_change){.earlier = *latest, .commit = g->place, .label = g->label};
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
    pl_row_id row_id;
    PL_TRY(pl_row_id_decode(&row_id, pl_row_id_of(key)));
    *deletion =
        (pl_deletion){row, {g->label.action, g->label.number, row_id.time}, change->deleted};
    change->deleted = deletion;
    return PLEACH_OK;
}

static pleach_status note_creation(gathering *g, const pl_slot *slot, const pl_edit *edit,
                                   pl_bytes key)
{
    pl_bytes value = edit->after;
    pl_change *change = slot->latest;
    pl_changed_row *row;
    pl_revision revision;
    if (slot->parts.type == PLEACH_CUSTOM && pl_revision_decode(&revision, value)) {
        /* One that a revert has brought back replaced nothing. */
        if (edit->label.action && !change->deleted) revision.base.size = 0;
        if (!change->has_values) PL_TRY(keep(&change->before, g, revision.base));
        if (!change->has_values || !change->has_copies)
            PL_TRY(keep(&change->after, g, revision.value));
        change->has_values = true;
        change->is_resolved |= pl_revision_mark(&revision).size != 0;
    }
    if (change->created.size && !pl_bytes_equal(change->created, key)) {
        pl_creation *earlier = pl_arena_take(&g->all->arena, sizeof *earlier);
        if (!earlier) return PL_NO_MEMORY();
        *earlier = (pl_creation){change->created, change->label, change->also_created};
        change->also_created = earlier;
    }
    PL_TRY(keep(&change->created, g, key));
    change->label.number =
        edit->label.action && !edit->label.time ? PL_NUMBER_BY_ROW : g->label.number;
    return change->is_resolved ? PLEACH_OK : add_row(&row, g, key, change);
}

static pleach_status note_operation(gathering *g, const pl_edit *edit)
{
    pl_stamp stamp = pl_stamp_of(g->commit);
    pl_pending_edit pending = {
        .object_key = edit->key, .stamp = stamp, .label = g->label, .stays = stays(g)};
    pl_splice splice;
    /* Two runs of a key may give one number to equal elements that they removed in different
     * places. */
    if (edit->label.time && pl_stamp_compare(stamp, g->undoing.last_copy) != 0 &&
        pl_splice_read(&splice, edit->after) && !splice.inserted.size)
        pending.label.number = pl_number_derive(g->of_commit + g->edits, pl_bytes_of(NULL, 0));
    return pl_pending_copy(&g->all->splices, &pending, edit->after);
}

/* A revert that took an add away with its cell has made the row that subtracts it, and deleted that
 * again, so that no other copy's stays. Reinstating the add takes the opposite row. */
static pleach_status note_cancelled(gathering *g, const pl_row_key *parts, pl_bytes key)
{
    pl_slot *slot;
    PL_TRY(pl_buf_assign(&g->key, pl_bytes_of(key.data, key.size - parts->rest.size)));
    pl_amount_key_write(&g->key, 0 - pl_amount_key_read(parts->rest));
    pl_buf_put_bytes(&g->key, pl_row_id_of(key));
    PL_TRY(pl_buf_status(&g->key));
    PL_TRY(find_slot(&slot, g, pl_buf_bytes(&g->key)));
    PL_TRY(start_change(&slot->latest, g));
    return note_deletion(g, slot->latest, slot->key, pl_bytes_of(NULL, 0));
}

/* Copies of one action make one change between them. */
static pleach_status find_change(gathering *g, pl_slot *slot)
{
    pl_change *latest = slot->latest;
    if (!latest || latest->label.action != g->label.action) return start_change(&slot->latest, g);
    if (is_at(latest, g->place)) return PLEACH_OK;
    latest->has_copies = g->label.action != 0;
    return latest->has_copies ? PLEACH_OK : start_change(&slot->latest, g);
}

static pleach_status note_edit(const pl_edit *edit, pl_bytes key, void *context)
{
    gathering *g = context;
    pl_row_key parts;
    pl_slot *slot;
    PL_TRY(label_opposite(g, edit));
    if (edit->kind == PL_OPERATION) return note_operation(g, edit);
    if (stays(g) || !pl_row_key_split(&parts, key)) return PLEACH_OK;

    bool is_by_revert = edit->label.action && !edit->label.time;
    if (is_by_revert && edit->kind == PL_CHANGE) return PLEACH_OK;
    if (is_by_revert && pl_is_amount(&parts) &&
        pl_label_of_row(pl_row_id_of(key)).action == g->action)
        return note_cancelled(g, &parts, key);
    /* An entry that was brought back has its first row id before its own. */
    bool is_cell = edit->kind == PL_CHANGE;
    bool is_own_slot = is_cell || pl_is_amount(&parts) ||
                       (pl_is_entry(&parts) && pl_row_id_of(key).size == parts.rest.size);
    PL_TRY(find_slot(&slot, g, is_own_slot ? key : pl_without_row_id(key)));
    PL_TRY(is_cell ? start_change(&slot->latest, g) : find_change(g, slot));
    if (is_cell) return note_cell(g, slot->latest, edit);
    return edit->kind == PL_DELETE ? note_deletion(g, slot->latest, key, edit->before)
                                   : note_creation(g, slot, edit, key);
}

/* Whoever made a resolution, its edits of an object stand for those that it supersedes. */
static pleach_status note_other_operation(gathering *g, pl_bytes key, const pl_edit *edit)
{
    pl_pending_edits *splices = &g->all->splices;
    if (pl_supersedes_only(edit->after, splices->all.items, splices->all.count))
        PL_TRY(keep(&g->made_anew, g, key));
    if (!pl_bytes_equal(g->made_anew, key)) return PLEACH_OK;
    if (stays(g)) PL_TRY(pl_plan_adopt(&g->undoing, g->all->plan, g->action));
    g->label.action = g->undoing.action;
    return note_operation(g, edit);
}

static pleach_status note_other_edit(const pl_edit *edit, pl_bytes key, void *context)
{
    gathering *g = context;
    bool removes_cell = edit->kind == PL_CHANGE && !edit->after.size;
    pl_bytes known = {0};
    PL_TRY(label_opposite(g, edit));
    if (edit->label.action && g->label.action) return PLEACH_OK; /* A copy of what is undone. */
    if (edit->kind == PL_OPERATION) return note_other_operation(g, key, edit);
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
    gathering g = {.all = all,
                   .commit = commit,
                   .place = place,
                   .of_commit = pl_action_of_commit(pl_stamp_of(commit))};
    pl_cursor_init(&g.slots, &all->slots.tree);
    pl_cursor_init(&g.rows, &all->rows.tree);
    pleach_status rc = pl_edits_each(commit, note, &g);
    pl_cursor_dispose(&g.slots);
    pl_cursor_dispose(&g.rows);
    pl_buf_dispose(&g.key);
    return rc;
}

pleach_status pl_changes_gather(pl_changes *changes)
{
    for (size_t i = 0; i < changes->plan->commits.count; i++) {
        const pl_planned_commit *planned = &changes->plan->commits.items[i];
        PL_TRY(gather(changes, &planned->commit, planned->place, note_edit));
    }
    return PLEACH_OK;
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
