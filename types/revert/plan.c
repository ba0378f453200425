#include "types/revert/plan.h"

#include "engine/dag/meta.h"
#include "engine/store/labels.h"

#include <stdlib.h>

void pl_plan_dispose(pl_plan *plan)
{
    pl_arena_dispose(&plan->arena);
    free(plan->commits.items);
    free(plan->chosen.items);
    pl_draft_dispose(&plan->is_chosen);
    pl_draft_dispose(&plan->undoings);
    pl_draft_dispose(&plan->markers);
}

/* Leaves `out` alone if the action is not there. */
static pleach_status look_up(void *out, const pl_draft *draft, uint64_t action)
{
    pl_cursor cursor;
    pl_bytes value = {0};
    pl_cursor_init(&cursor, &draft->tree);
    pleach_status rc = pl_cursor_get(&value, &cursor, pl_bytes_of(&action, sizeof action));
    if (value.size) memcpy(out, value.data, value.size);
    pl_cursor_dispose(&cursor);
    return rc;
}

static pleach_status set_chosen(pl_plan *plan, uint64_t action, bool is_chosen)
{
    return pl_draft_put(&plan->is_chosen, pl_bytes_of(&action, sizeof action),
                        pl_bytes_of(&is_chosen, sizeof is_chosen));
}

pleach_status pl_plan_add(const pl_commit *commit, pl_place place, void *context)
{
    pl_plan *plan = context;
    pl_planned_commit added = {*commit, place};
    added.commit.delta.data = pl_arena_copy(&plan->arena, commit->delta);
    return added.commit.delta.data ? PL_PUSH(&plan->commits, added) : PL_NO_MEMORY();
}

static int by_stamp(const void *a, const void *b)
{
    const pl_planned_commit *first = a, *second = b;
    return pl_stamp_compare(pl_stamp_of(&first->commit), pl_stamp_of(&second->commit));
}

/* Where several commits have removed one thing, all copies of the revert then take it for the same
 * one's. */
static void sort_commits(pl_plan *plan)
{
    if (plan->commits.count)
        qsort(plan->commits.items, plan->commits.count, sizeof *plan->commits.items, by_stamp);
}

static bool has_commit(const pl_plan *plan, pl_stamp stamp)
{
    pl_planned_commit wanted = {
        .commit = {.id.writer = stamp.writer, .time = stamp.time, .salt = stamp.salt}};
    return plan->commits.count &&
           bsearch(&wanted, plan->commits.items, plan->commits.count, sizeof wanted, by_stamp);
}

typedef struct choosing {
    pl_plan *plan;
    uint64_t of_commit, latest;
} choosing;

static pleach_status choose(const pl_edit *edit, pl_bytes row, void *context)
{
    choosing *c = context;
    uint64_t action = edit->label.action ? edit->label.action : c->of_commit;
    bool is_chosen = false;
    pl_row_key parts;
    if (!pl_row_key_split(&parts, row))
        action = pl_is_marker(edit->key) ? pl_marker_action(edit->key) : 0;
    if (!action || action == c->latest) return PLEACH_OK;
    c->latest = action;
    PL_TRY(look_up(&is_chosen, &c->plan->is_chosen, action));
    if (is_chosen) return PLEACH_OK;
    PL_TRY(PL_PUSH(&c->plan->chosen, action));
    return set_chosen(c->plan, action, true);
}

static pleach_status spare_if_shared(pl_plan *plan, pl_stamps *copies, uint64_t action)
{
    copies->count = 0;
    PL_TRY(pl_marker_copies(copies, plan->txn->tree, action));
    for (size_t i = 0; i < copies->count; i++)
        if (!has_commit(plan, copies->items[i])) return set_chosen(plan, action, false);
    return PLEACH_OK;
}

static uint64_t revert_of(uint64_t action)
{
    return pl_action_derive(PL_OF_REVERT, action, PL_NO_KEY);
}

/* Has `action` undone by `revert`, or else whatever has last reinstated it. Its copies go to
 * `copies`. */
static pleach_status plan_undoing(pl_plan *plan, pl_stamps *copies, uint64_t action,
                                  uint64_t revert)
{
    const pl_tree *rows = plan->txn->tree;
    for (;; revert = revert_of(action)) {
        bool is_reverted, is_reinstated;
        PL_TRY(pl_marker_exists(&is_reverted, rows, revert));
        if (!is_reverted) break;
        action = revert_of(revert);
        PL_TRY(pl_marker_exists(&is_reinstated, rows, action));
        if (!is_reinstated) return PLEACH_OK;
    }
    pl_undoing undoing = {.action = revert};
    size_t first = copies->count;
    PL_TRY(pl_marker_copies(copies, rows, action));
    for (size_t i = first; i < copies->count; i++)
        if (pl_stamp_compare(copies->items[i], undoing.last_copy) > 0)
            undoing.last_copy = copies->items[i];
    PL_TRY(pl_markers_note(&plan->markers, (pl_label){.action = revert}));
    return pl_draft_put(&plan->undoings, pl_bytes_of(&action, sizeof action),
                        pl_bytes_of(&undoing, sizeof undoing));
}

/* An action and its revert that are both chosen leave the series as it is. They are undone all the
 * same, since the revert may have brought back what another chosen action made. */
static pleach_status plan_chosen(pl_plan *plan, pl_stamps *copies, uint64_t action)
{
    uint64_t revert = revert_of(action);
    bool is_chosen = false, is_pair = false;
    PL_TRY(look_up(&is_chosen, &plan->is_chosen, action));
    PL_TRY(look_up(&is_pair, &plan->is_chosen, revert));
    if (!is_chosen) return PLEACH_OK;
    if (!is_pair) return plan_undoing(plan, copies, action, revert);
    PL_TRY(set_chosen(plan, revert, false));
    PL_TRY(plan_undoing(plan, copies, action, pl_action_derive(PL_OF_PAIR, action, PL_NO_KEY)));
    return plan_undoing(plan, copies, revert, pl_action_derive(PL_OF_PAIR, revert, PL_NO_KEY));
}

static pleach_status make(pl_plan *plan, pl_stamps *copies, bool spares_shared)
{
    size_t missing = 0;
    for (size_t i = 0; i < plan->commits.count; i++) {
        const pl_commit *commit = &plan->commits.items[i].commit;
        PL_TRY(pl_edits_each(commit, choose,
                             &(choosing){plan, pl_action_of_commit(pl_stamp_of(commit)), 0}));
    }
    for (size_t i = 0; spares_shared && i < plan->chosen.count; i++)
        PL_TRY(spare_if_shared(plan, copies, plan->chosen.items[i]));
    copies->count = 0;
    for (size_t i = 0; i < plan->chosen.count; i++)
        PL_TRY(plan_chosen(plan, copies, plan->chosen.items[i]));
    for (size_t i = 0; i < copies->count; i++)
        if (!has_commit(plan, copies->items[i])) copies->items[missing++] = copies->items[i];
    copies->count = missing;
    if (missing) PL_TRY(pl_commits_stamped(plan->txn, copies, pl_plan_add, plan));
    sort_commits(plan);
    return PLEACH_OK;
}

pleach_status pl_plan_make(pl_plan *plan, bool spares_shared)
{
    pl_stamps copies = {0};
    sort_commits(plan);
    pleach_status rc = pl_plan_counts_once(plan) ? make(plan, &copies, spares_shared) : PLEACH_OK;
    free(copies.items);
    return rc;
}

pleach_status pl_plan_find(pl_undoing *out, const pl_plan *plan, uint64_t action)
{
    *out = (pl_undoing){0};
    return look_up(out, &plan->undoings, action);
}

pleach_status pl_plan_adopt(pl_undoing *out, pl_plan *plan, uint64_t action)
{
    pl_stamps copies = {0};
    bool is_reverted;
    PL_TRY(pl_marker_exists(&is_reverted, plan->txn->tree, revert_of(action)));
    pleach_status rc =
        is_reverted ? PLEACH_OK : plan_undoing(plan, &copies, action, revert_of(action));
    free(copies.items);
    return rc == PLEACH_OK ? pl_plan_find(out, plan, action) : rc;
}

pleach_status pl_plan_label(pl_plan *plan, pl_label label)
{
    plan->txn->txn.label = label.action ? label : (pl_label){0};
    if (label.action && label.time == PL_DEFAULT_TIME)
        PL_TRY(pl_markers_note_offset(&plan->markers, label.action, plan->txn->txn.commit.offset));
    return label.action && label.time ? pl_markers_note(&plan->markers, label) : PLEACH_OK;
}

pleach_status pl_plan_write_markers(pl_plan *plan)
{
    return pl_markers_each(&plan->markers, pl_txn_add_marker, plan->txn);
}
