#include "types/revert/rows.h"

#include "engine/store/rows.h"
#include "types/custom/custom.h"
#include "types/object/timed_value.h"

/* Restoring a row that the commits made is no use, as its creator's turn would delete it again. So
 * that one is left to restore what it has deleted itself. */
static void skip_own_rows(const pl_change *change)
{
    for (const pl_deletion *at = change->deleted; at; at = at->next)
        if (at->row->creator && !at->row->stays_deleted) at->row->creator->created = (pl_bytes){0};
}

/* An entry keeps its place and its time. A register's value gets the revert's. */
static pleach_status create_again(pleach *txn, const pl_slot *slot, pl_bytes value)
{
    if (slot->parts.type != PLEACH_REGISTER) return pl_row_create(txn, slot->key, value);
    return pl_timed_row_create(txn, slot->key, pl_timed_value_split(NULL, value));
}

static pleach_status restore(pleach *txn, const pl_slot *slot, const pl_change *change)
{
    pl_deletion *oldest_first = NULL;
    PL_TRY(pl_cursor_seek(&txn->cursor, slot->key));
    if (pl_cursor_within(&txn->cursor, slot->key) && !change->is_all_own) return PLEACH_OK;
    skip_own_rows(change);
    for (pl_deletion *at = change->deleted, *next; at; at = next) {
        next = at->next;
        at->next = oldest_first;
        oldest_first = at;
    }
    for (const pl_deletion *at = oldest_first; at; at = at->next)
        if (!at->row->creator && !at->row->stays_deleted)
            PL_TRY(create_again(txn, slot, at->row->value));
    return PLEACH_OK;
}

static pleach_status revert_change(pleach *txn, const pl_slot *slot, const pl_change *change)
{
    pl_bytes still_there;
    if (change->created.size && pl_is_entry(&slot->parts)) return pl_rows_remove(txn, slot->key);
    if (change->created.size) {
        PL_TRY(pl_cursor_get(&still_there, &txn->cursor, change->created));
        if (!still_there.data) return PLEACH_OK;
        PL_TRY(pl_row_remove(txn));
    }
    return restore(txn, slot, change);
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

pleach_status pl_revert_rows(pleach *txn, const pl_slot *slot)
{
    find_all_own(slot);
    for (const pl_change *change = slot->latest; change; change = change->earlier) {
        /* Such a revision can simply be deleted, unless another has replaced it. */
        pl_bytes head = {0};
        if (is_revision(change) && change->is_all_own)
            PL_TRY(pl_cursor_get(&head, &txn->cursor, change->created));
        if (!is_revision(change) || head.data) {
            if (!change->is_resolved) PL_TRY(revert_change(txn, slot, change));
            continue;
        }
        /* Consecutive ones go at once, so that the commit does not hold every value between. */
        pl_bytes after = change->after;
        while (is_revision(change->earlier) && change->earlier->before.size &&
               pl_bytes_equal(change->earlier->after, change->before))
            change = change->earlier;
        PL_TRY(pl_custom_revert(txn, slot->key, change->before, after));
    }
    return PLEACH_OK;
}
