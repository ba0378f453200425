#include "types/revert/rows.h"

#include "engine/store/labels.h"
#include "engine/store/rows.h"
#include "types/custom/custom.h"
#include "types/custom/revision.h"
#include "types/object/timed_value.h"

#define LARGEST_UNDONE_ALONE 256

/* Restoring a row that the commits made is no use, as its creator's turn would delete it again. So
 * that one is left to restore what it has deleted itself. */
static void skip_own_rows(const pl_change *change)
{
    for (const pl_deletion *at = change->deleted; at; at = at->next)
        if (at->row->creator && !at->row->stays_deleted) at->row->creator->created = (pl_bytes){0};
}

/* A row keeps its time, except that at protocol 1 a register's value gets the revert's. */
static pleach_status create_again(pl_plan *plan, const pl_slot *slot, const pl_deletion *deletion,
                                  bool is_alone)
{
    pleach *txn = plan->txn;
    pl_bytes value = deletion->row->value;
    pl_label label = deletion->label;
    pl_revision revision;
    bool is_custom = slot->parts.type == PLEACH_CUSTOM && slot->parts.is_data;
    deletion->row->is_restored = true;
    /* One that keeps its parents is no derived row. A marker for it would keep out another copy's,
     * on those stores only that got that later. */
    if (is_custom && !is_alone && pl_revision_decode(&revision, value) && revision.parents.size)
        label.time = 0;
    PL_TRY(pl_plan_label(plan, label));
    if (pl_is_amount(&slot->parts)) return pl_row_create(txn, pl_without_row_id(slot->key), value);
    if (is_custom) return pl_custom_restore(txn, slot->key, value, is_alone);
    if (slot->parts.type != PLEACH_REGISTER || deletion->label.action)
        return pl_row_create(txn, slot->key, value);
    return pl_timed_row_create(txn, slot->key, pl_timed_value_split(NULL, value));
}

static pleach_status restore(pl_plan *plan, const pl_slot *slot, const pl_change *change)
{
    pleach *txn = plan->txn;
    pl_deletion *oldest_first = NULL;
    bool is_alone = true; /* Copies of one action have each deleted the same row. */
    PL_TRY(pl_cursor_seek(&txn->cursor, slot->key));
    if (pl_cursor_within(&txn->cursor, slot->key) && !change->is_all_own) return PLEACH_OK;
    skip_own_rows(change);
    for (pl_deletion *at = change->deleted, *next; at; at = next) {
        next = at->next;
        is_alone &= !next || next->row == at->row;
        at->next = oldest_first;
        oldest_first = at;
    }
    for (const pl_deletion *at = oldest_first; at; at = at->next)
        if (!at->row->creator && !at->row->stays_deleted && !at->row->is_restored)
            PL_TRY(create_again(plan, slot, at, is_alone));
    return PLEACH_OK;
}

static pleach_status label_by_row(pl_plan *plan, const pl_change *change)
{
    return pl_plan_label(plan, (pl_label){change->label.action, PL_NUMBER_BY_ROW, 0});
}

/* Sets `*any` if the row was still there. */
static pleach_status remove_created(bool *any, pl_plan *plan, pl_bytes key, pl_label label)
{
    pl_bytes still_there;
    PL_TRY(pl_cursor_get(&still_there, &plan->txn->cursor, key));
    if (!still_there.data) return PLEACH_OK;
    *any = true;
    PL_TRY(pl_plan_label(plan, label));
    return pl_row_remove(plan->txn);
}

static pleach_status revert_change(pl_plan *plan, const pl_slot *slot, const pl_change *change)
{
    bool was_there = false;
    for (const pl_creation *at = change->also_created; at; at = at->next)
        PL_TRY(remove_created(&was_there, plan, at->key, at->label));
    if (!change->created.size) return restore(plan, slot, change);

    PL_TRY(remove_created(&was_there, plan, change->created, change->label));
    if (!pl_is_entry(&slot->parts)) return was_there ? restore(plan, slot, change) : PLEACH_OK;
    PL_TRY(label_by_row(plan, change));
    return pl_rows_remove(plan->txn, slot->key);
}

/* Whether it set a user-defined object, other than to replace one that it removed. */
static bool is_revision(const pl_change *change)
{
    return change && change->has_values && change->created.size && !change->is_resolved &&
           (change->before.size || !change->deleted);
}

/* A revision that starts afresh takes nothing over from what its commit removed. */
static bool is_own_work(const pl_change *creator)
{
    return creator && (creator->is_all_own || (creator->has_values && !creator->before.size));
}

static void find_all_own(const pl_slot *slot)
{
    pl_change *change = slot->latest;
    while (change->earlier)
        change = change->earlier;
    for (; change; change = change->later) {
        change->is_all_own = true;
        for (const pl_deletion *at = change->deleted; at; at = at->next)
            change->is_all_own &= at->row->stays_deleted || is_own_work(at->row->creator);
    }
}

/* Consecutive large values go at once, so that the commit does not hold every one between. */
static bool joins_earlier(const pl_change *change)
{
    return is_revision(change->earlier) && change->earlier->before.size &&
           pl_bytes_equal(change->earlier->after, change->before) &&
           (!change->label.action || change->before.size > LARGEST_UNDONE_ALONE);
}

pleach_status pl_revert_rows(pl_plan *plan, const pl_slot *slot)
{
    pleach *txn = plan->txn;
    find_all_own(slot);
    for (const pl_change *change = slot->latest; change; change = change->earlier) {
        /* Such a revision can simply be deleted, unless another has replaced it. */
        pl_bytes head = {0};
        if (is_revision(change) && change->is_all_own)
            PL_TRY(pl_cursor_get(&head, &txn->cursor, change->created));
        if (!is_revision(change) || head.data) {
            if (!change->is_resolved) PL_TRY(revert_change(plan, slot, change));
            continue;
        }
        pl_bytes after = change->after;
        PL_TRY(label_by_row(plan, change));
        while (joins_earlier(change))
            change = change->earlier;
        PL_TRY(pl_custom_revert(txn, slot->key, change->before, after));
    }
    return PLEACH_OK;
}
