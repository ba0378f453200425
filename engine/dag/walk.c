#include "engine/dag/walk.h"

#include <stdlib.h>

typedef PL_ARRAY(pl_place) place_stack;

static pleach_status push_commit(place_stack *stack, pl_kv_txn *tx, const pleach_commit_id *id)
{
    pl_place place;
    PL_TRY(pl_dag_place(&place, tx, id));
    return PL_PUSH(stack, place);
}

/* Stacks the parents of the run that holds `*place`, and moves to the commit before that run. */
static pleach_status leave_run(pl_place *place, place_stack *stack, pl_kv_txn *tx, uint64_t since)
{
    pl_run run;
    pl_place previous = {0};
    pleach_status rc = pl_dag_header(&run, tx, *place);
    if (rc == PLEACH_OK && run.first_time > since) {
        for (size_t i = 0; i < run.parents.count && rc == PLEACH_OK; i++)
            rc = push_commit(stack, tx, &run.parents.items[i]);
        if (rc == PLEACH_OK && run.previous.sequence)
            rc = pl_dag_place(&previous, tx, &run.previous);
    }
    if (rc == PLEACH_OK && previous.fork != place->fork) rc = PL_PUSH(stack, previous);
    place->sequence = previous.fork == place->fork ? previous.sequence : 0;
    pl_run_dispose(&run);
    return rc;
}

/* The links between collected commits are gone, but whoever has their heads has them all. */
static pleach_status include_base(pl_version *version, pl_kv_txn *tx)
{
    pl_target base;
    pleach_status rc = pl_target_load(&base, tx, PL_REF(PL_BASE));
    bool reached = true;
    for (size_t i = 0; i < base.heads.count && reached && rc == PLEACH_OK; i++) {
        pl_place place;
        rc = pl_dag_place(&place, tx, &base.heads.items[i]);
        reached = pl_version_has(version, place);
    }
    if (rc == PLEACH_OK && reached) rc = pl_version_unite(version, &base.version);
    pl_target_dispose(&base);
    return rc;
}

/* Takes over `stack`. */
static pleach_status close_over(pl_version *version, pl_kv_txn *tx, place_stack stack,
                                uint64_t since)
{
    pl_chains chains = {0};
    pleach_status rc = pl_chains_load(&chains, tx);
    while (rc == PLEACH_OK && stack.count) {
        pl_place place = stack.items[--stack.count];
        const pl_chain *chain = pl_chains_find(&chains, place);
        uint64_t known = pl_version_reach(version, place);
        if (!chain || place.sequence <= known) continue;
        rc = pl_version_raise(version, place);
        if (known < chain->cut.id.sequence) known = chain->cut.id.sequence;
        while (rc == PLEACH_OK && place.sequence > known)
            rc = leave_run(&place, &stack, tx, since);
    }
    free(chains.items);
    free(stack.items);
    return rc == PLEACH_OK ? include_base(version, tx) : rc;
}

pleach_status pl_version_close(pl_version *version, pl_kv_txn *tx, const pl_commit_ids *heads,
                               uint64_t since)
{
    place_stack stack = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < heads->count && rc == PLEACH_OK; i++)
        rc = push_commit(&stack, tx, &heads->items[i]);
    if (rc == PLEACH_OK) return close_over(version, tx, stack, since);
    free(stack.items);
    return rc;
}

pleach_status pl_version_close_at(pl_version *version, pl_kv_txn *tx, pl_place place,
                                  uint64_t since)
{
    place_stack stack = {0};
    PL_TRY(PL_PUSH(&stack, place));
    return close_over(version, tx, stack, since);
}

static pleach_status list_parents(pl_commit_ids *out, pl_kv_txn *tx, const pl_run *run,
                                  pl_place place)
{
    pl_version others = {0};
    pl_found previous;
    pl_commit before;
    if (place.sequence-- > run->previous.sequence + 1) {
        PL_TRY(pl_dag_stub(&before, tx, place));
        return PL_PUSH(out, before.id);
    }
    for (size_t i = 0; i < run->parents.count; i++)
        PL_TRY(PL_PUSH(out, run->parents.items[i]));
    if (!run->previous.sequence) return PLEACH_OK;
    PL_TRY(pl_dag_find(&previous, tx, &run->previous));
    pleach_status rc = pl_version_close(&others, tx, out, previous.time);
    if (rc == PLEACH_OK && (!out->count || !pl_version_has(&others, previous.place)))
        rc = PL_PUSH(out, run->previous);
    pl_version_dispose(&others);
    return rc;
}

pleach_status pl_commit_parents(pl_commit_ids *out, pl_kv_txn *tx, pl_place place)
{
    pl_run run;
    out->count = 0;
    pleach_status rc = pl_dag_header(&run, tx, place);
    if (rc == PLEACH_OK) rc = list_parents(out, tx, &run, place);
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_walk_start(pl_walk *walk, pl_kv_txn *tx, const pl_version *from,
                            const pl_version *to)
{
    pl_chains chains = {0};
    pleach_status rc = PLEACH_OK;
    walk->stretches.count = 0;
    walk->commits = 0;
    for (size_t i = 0; i < to->count && rc == PLEACH_OK; i++) {
        pl_stretch stretch = {to->items[i], to->items[i].sequence, 0, false};
        stretch.next.sequence = pl_version_reach(from, stretch.next) + 1;
        if (stretch.next.sequence == 1 && stretch.next.fork) {
            rc = pl_chains_of(&chains, tx, stretch.next.writer);
            if (stretch.next.fork < chains.count)
                stretch.next.sequence = chains.items[stretch.next.fork].first;
        }
        if (rc != PLEACH_OK || stretch.next.sequence > stretch.last) continue;
        walk->commits += stretch.last - stretch.next.sequence + 1;
        rc = PL_PUSH(&walk->stretches, stretch);
    }
    free(chains.items);
    return rc;
}

void pl_walk_dispose(pl_walk *walk)
{
    free(walk->stretches.items);
    *walk = (pl_walk){0};
}

/* A run's parents lie in runs that began earlier, so the order of first timestamps is causal. */
static pleach_status find_earliest(pl_stretch **out, pl_walk *walk, pl_kv_txn *tx)
{
    *out = NULL;
    for (size_t i = 0; i < walk->stretches.count; i++) {
        pl_stretch *stretch = &walk->stretches.items[i];
        if (!stretch->time && walk->stretches.count > 1) {
            pl_run run;
            pleach_status rc = pl_dag_header(&run, tx, stretch->next);
            bool needs_no_other = stretch->has_begun && !run.parents.count;
            stretch->time = needs_no_other && !walk->oldest_first ? 1 : run.first_time;
            pl_run_dispose(&run);
            PL_TRY(rc);
        }
        if (!*out || stretch->time < (*out)->time) *out = stretch;
    }
    return PLEACH_OK;
}

pleach_status pl_walk_next(pl_step *out, pl_walk *walk, pl_kv_txn *tx)
{
    pl_stretch *stretch;
    pl_run run;
    *out = (pl_step){0};
    PL_TRY(find_earliest(&stretch, walk, tx));
    if (!stretch) return PLEACH_OK;
    pleach_status rc = pl_dag_header(&run, tx, stretch->next);
    uint64_t end = run.previous.sequence + run.count;
    bool whole = stretch->next.sequence == run.previous.sequence + 1;
    pl_run_dispose(&run);
    PL_TRY(rc);
    *out = (pl_step){stretch->next, end < stretch->last ? end : stretch->last, end, whole};
    stretch->next.sequence = end + 1;
    stretch->time = 0;
    stretch->has_begun = true;
    if (end >= stretch->last) *stretch = walk->stretches.items[--walk->stretches.count];
    return PLEACH_OK;
}

static pleach_status visit_step(pl_kv_txn *tx, const pl_step *step, pl_commit_fn visit,
                                void *context)
{
    pl_run run;
    pl_place place = step->first;
    pleach_status rc = pl_dag_run(&run, tx, place);
    for (pl_run_reader reader = pl_run_read(&run, false);
         rc == PLEACH_OK && pl_run_next(&reader);) {
        place.sequence = reader.commit.id.sequence;
        if (place.sequence >= step->first.sequence && place.sequence <= step->last)
            rc = pl_as_damage(visit(&reader.commit, place, context));
    }
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_commits_each(pl_kv_txn *tx, const pl_version *from, const pl_version *to,
                              pl_commit_fn visit, void *context)
{
    pl_walk walk = {0};
    pl_step step;
    pleach_status rc = pl_walk_start(&walk, tx, from, to);
    while (rc == PLEACH_OK && walk.stretches.count)
        if ((rc = pl_walk_next(&step, &walk, tx)) == PLEACH_OK)
            rc = visit_step(tx, &step, visit, context);
    pl_walk_dispose(&walk);
    return rc;
}
