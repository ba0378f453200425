#include "engine/walk.h"

#include <stdlib.h>

typedef PL_ARRAY(pl_place) place_stack;

static pleach_status push_commit(place_stack *stack, pl_tx *tx, const pleach_commit_id *id)
{
    pl_place place;
    PL_TRY(pl_log_place(&place, tx, id));
    return PL_PUSH(stack, place);
}

/* Stacks the parents of the run that holds `*place`, and moves to the commit before that run. */
static pleach_status leave_run(pl_place *place, place_stack *stack, pl_tx *tx, uint64_t since)
{
    pl_run run;
    pl_place previous = {0};
    pleach_status rc = pl_log_header(&run, tx, *place);
    if (rc == PLEACH_OK && run.first_time > since) {
        for (size_t i = 0; i < run.parents.count && rc == PLEACH_OK; i++)
            rc = push_commit(stack, tx, &run.parents.items[i]);
        if (rc == PLEACH_OK && run.previous.sequence)
            rc = pl_log_place(&previous, tx, &run.previous);
    }
    if (rc == PLEACH_OK && previous.fork != place->fork) rc = PL_PUSH(stack, previous);
    place->sequence = previous.fork == place->fork ? previous.sequence : 0;
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_version_close(pl_version *version, pl_tx *tx, const pl_commit_ids *heads,
                               uint64_t since)
{
    place_stack stack = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < heads->count && rc == PLEACH_OK; i++)
        rc = push_commit(&stack, tx, &heads->items[i]);
    while (rc == PLEACH_OK && stack.count) {
        pl_place place = stack.items[--stack.count];
        uint64_t known = pl_version_reach(version, place);
        if (place.sequence > known) rc = pl_version_raise(version, place);
        while (rc == PLEACH_OK && place.sequence > known)
            rc = leave_run(&place, &stack, tx, since);
    }
    free(stack.items);
    return rc;
}

pleach_status pl_walk_start(pl_walk *walk, pl_tx *tx, const pl_version *from, const pl_version *to)
{
    pl_strands strands = {0};
    pleach_status rc = PLEACH_OK;
    walk->stretches.count = 0;
    walk->commits = 0;
    for (size_t i = 0; i < to->count && rc == PLEACH_OK; i++) {
        struct pl_stretch stretch = {to->items[i], to->items[i].sequence, 0};
        stretch.next.sequence = pl_version_reach(from, stretch.next) + 1;
        if (stretch.next.sequence == 1 && stretch.next.fork) {
            rc = pl_strands_of(&strands, tx, stretch.next.writer);
            if (stretch.next.fork < strands.count)
                stretch.next.sequence = strands.items[stretch.next.fork].first;
        }
        if (rc != PLEACH_OK || stretch.next.sequence > stretch.last) continue;
        walk->commits += stretch.last - stretch.next.sequence + 1;
        rc = PL_PUSH(&walk->stretches, stretch);
    }
    free(strands.items);
    return rc;
}

void pl_walk_dispose(pl_walk *walk)
{
    free(walk->stretches.items);
    *walk = (pl_walk){0};
}

/* A run's parents lie in runs that began earlier, so the order of first timestamps is causal. */
static pleach_status find_earliest(struct pl_stretch **out, pl_walk *walk, pl_tx *tx)
{
    *out = NULL;
    for (size_t i = 0; i < walk->stretches.count; i++) {
        struct pl_stretch *stretch = &walk->stretches.items[i];
        if (!stretch->time && walk->stretches.count > 1) {
            pl_run run;
            pleach_status rc = pl_log_header(&run, tx, stretch->next);
            stretch->time = run.first_time;
            pl_run_dispose(&run);
            PL_TRY(rc);
        }
        if (!*out || stretch->time < (*out)->time) *out = stretch;
    }
    return PLEACH_OK;
}

pleach_status pl_walk_next(pl_step *out, pl_walk *walk, pl_tx *tx)
{
    struct pl_stretch *stretch;
    pl_run run;
    *out = (pl_step){0};
    PL_TRY(find_earliest(&stretch, walk, tx));
    if (!stretch) return PLEACH_OK;
    pleach_status rc = pl_log_header(&run, tx, stretch->next);
    uint64_t end = run.previous.sequence + run.count;
    bool whole = stretch->next.sequence == run.previous.sequence + 1;
    pl_run_dispose(&run);
    PL_TRY(rc);
    *out = (pl_step){stretch->next, end < stretch->last ? end : stretch->last, end, whole};
    stretch->next.sequence = end + 1;
    stretch->time = 0;
    if (end >= stretch->last) *stretch = walk->stretches.items[--walk->stretches.count];
    return PLEACH_OK;
}
