#include "types/revert/cells.h"

#include "engine/history/commit_lookup.h"
#include "engine/store/labels.h"
#include "engine/store/rows.h"
#include "types/scalar/counter.h"

#include <stdlib.h>

typedef struct removal {
    const pl_change *change;
    pl_buf taken;
} removal;

/* What undoes one edit. */
typedef struct opposite {
    pl_label label;
    uint64_t amount;
    bool goes_with_cell;
} opposite;

typedef struct undoing {
    PL_ARRAY(opposite) opposites;
    pl_cell_merge cell;
    pl_buf scratch;
    PL_ARRAY(removal) removals; /* The latest first. */
    uint64_t amount;
    bool restores; /* The counter comes back, even if at 0. */
} undoing;

static pleach_status has_last_add(bool *out, const undoing *u, pl_bytes cell, pl_bytes of)
{
    pl_cell_merge merge = u->cell;
    merge.ours = cell;
    merge.after = of;
    return pl_cell_has_last_add(out, &merge);
}

static pleach_status add_opposite(undoing *u, pl_label label, uint64_t amount, bool goes_with_cell)
{
    label.time = PL_DEFAULT_TIME;
    if (!goes_with_cell) u->amount += amount;
    return PL_PUSH(&u->opposites, ((opposite){label, amount, goes_with_cell}));
}

/* A label must stand for the same amount in every copy, so what is left to another removal goes
 * apart. */
static pleach_status add_taken(undoing *u, const removal *one)
{
    pl_label label = one->change->label;
    uint64_t all = pl_cell_total(one->change->before),
             taken = pl_cell_total(pl_buf_bytes(&one->taken));
    PL_TRY(add_opposite(u, label, all, false));
    label.number = pl_number_derive(label.number, pl_buf_bytes(&one->taken));
    return taken == all ? PLEACH_OK : add_opposite(u, label, taken - all, false);
}

/* Gives up what `taken` shares with a removal that ends inside it. */
static pleach_status leave_to(undoing *u, pl_buf *taken, pl_bytes other)
{
    pl_cell_merge merge = u->cell;
    bool overlaps;
    merge.ours = pl_buf_bytes(taken);
    merge.before = other;
    PL_TRY(has_last_add(&overlaps, u, merge.ours, other));
    if (!overlaps) return PLEACH_OK;
    PL_TRY(pl_cell_merge_three(&u->scratch, &merge));
    return pl_buf_assign(taken, pl_buf_bytes(&u->scratch));
}

/* Concurrent removals may have taken the same adds. Those come back once, or not at all if one of
 * the removals stays. */
static pleach_status reduce(undoing *u, removal *one, const pl_slot *slot)
{
    for (const pl_change *other = slot->other_removals; other; other = other->earlier) {
        bool takes_all;
        PL_TRY(has_last_add(&takes_all, u, other->before, pl_buf_bytes(&one->taken)));
        if (takes_all) pl_buf_truncate(&one->taken, 0);
        PL_TRY(leave_to(u, &one->taken, other->before));
    }
    for (size_t i = 0; i < u->removals.count; i++) {
        const removal *other = &u->removals.items[i];
        pl_place a = one->change->commit, b = other->change->commit;
        if (a.writer != b.writer || a.fork != b.fork)
            PL_TRY(leave_to(u, &one->taken, pl_buf_bytes(&other->taken)));
    }
    return PLEACH_OK;
}

static pleach_status undo_removals(undoing *u, const pl_slot *slot)
{
    for (const pl_change *change = slot->latest; change; change = change->earlier) {
        if (change->after.size) continue;
        PL_TRY(PL_PUSH(&u->removals, ((removal){.change = change})));
        PL_TRY(pl_buf_assign(&u->removals.items[u->removals.count - 1].taken, change->before));
    }
    for (size_t i = 0; i < u->removals.count; i++) {
        removal *one = &u->removals.items[i];
        PL_TRY(reduce(u, one, slot));
        if (one->taken.size) PL_TRY(add_taken(u, one));
        u->restores |= one->taken.size && !one->change->is_all_own;
    }
    return PLEACH_OK;
}

/* An add that somebody else's removal has taken is not taken off again. */
static pleach_status undo_adds(undoing *u, const pl_slot *slot, pl_bytes now, bool cell_goes)
{
    size_t later_removals = 0;
    for (const pl_change *change = slot->latest; change; change = change->earlier) {
        bool counts = false;
        later_removals += !change->after.size;
        if (!change->after.size) continue;
        if (!cell_goes || !later_removals) PL_TRY(has_last_add(&counts, u, now, change->after));
        bool goes_with_cell = counts && cell_goes;
        for (size_t i = later_removals; !counts && i-- > 0;)
            PL_TRY(
                has_last_add(&counts, u, pl_buf_bytes(&u->removals.items[i].taken), change->after));
        uint64_t added = pl_cell_total(change->after) - pl_cell_total(change->before);
        if (counts && added) PL_TRY(add_opposite(u, change->label, 0 - added, goes_with_cell));
    }
    return PLEACH_OK;
}

/* A row that is not needed here is made and deleted, since another copy may make it too. */
static pleach_status write_opposite(undoing *u, pl_plan *plan, pl_bytes counter, opposite one,
                                    bool is_needed)
{
    pleach *txn = plan->txn;
    PL_TRY(pl_buf_assign(&u->scratch, counter));
    pl_amount_key_write(&u->scratch, one.amount);
    PL_TRY(pl_buf_status(&u->scratch));
    PL_TRY(pl_plan_label(plan, one.label));
    PL_TRY(pl_row_create(txn, pl_buf_bytes(&u->scratch), pl_bytes_of(NULL, 0)));
    if (is_needed) return PLEACH_OK;
    PL_TRY(pl_cursor_seek(&txn->cursor, pl_buf_bytes(&txn->txn.delta.key)));
    PL_TRY(pl_plan_label(plan, (pl_label){one.label.action, PL_NUMBER_BY_ROW, 0}));
    return pl_row_remove(txn);
}

static pleach_status undo(bool *waits, undoing *u, pl_plan *plan, const pl_slot *slot)
{
    pleach *txn = plan->txn;
    pl_bytes now;
    PL_TRY(undo_removals(u, slot));
    PL_TRY(pl_cursor_get(&now, &txn->cursor, slot->key));
    /* A cell that the commits made goes altogether, or the counter would stay at 0. */
    bool cell_goes =
        now.size && slot->latest->is_all_own && pl_bytes_equal(now, slot->latest->after);
    PL_TRY(undo_adds(u, slot, now, cell_goes));
    PL_TRY(pl_plan_label(plan, slot->latest->label));
    if (cell_goes) PL_TRY(pl_row_remove(txn));
    bool changes = u->amount || u->restores;
    if (waits) *waits = !changes && !cell_goes;
    if (waits && *waits) return PLEACH_OK;
    pl_bytes counter = pl_bytes_of(slot->key.data, slot->key.size - PL_CELL_KEY_SIZE);
    for (size_t i = 0; pl_plan_counts_once(plan) && i < u->opposites.count; i++) {
        opposite one = u->opposites.items[i];
        PL_TRY(write_opposite(u, plan, counter, one, changes && !one.goes_with_cell));
    }
    if (!changes || pl_plan_counts_once(plan)) return PLEACH_OK;
    PL_TRY(pl_buf_assign(&u->scratch, counter));
    return pl_counter_add_at(txn, &u->scratch, u->amount);
}

pleach_status pl_revert_cell(bool *waits, pl_plan *plan, const pl_slot *slot)
{
    undoing u = {.cell = {.row_key = slot->parts.rest, .ancestry = pl_handle_ancestry(plan->txn)}};
    pleach_status rc = undo(waits, &u, plan, slot);
    for (size_t i = 0; i < u.removals.count; i++)
        pl_buf_dispose(&u.removals.items[i].taken);
    free(u.removals.items);
    free(u.opposites.items);
    pl_buf_dispose(&u.scratch);
    return rc;
}
