#include "engine/gc/collect.h"

#include "engine/dag/meta.h"
#include "engine/dag/walk.h"
#include "engine/merge/old_values.h"
#include "engine/merge/prune.h"
#include "engine/store/retention.h"

#include <pleach/history.h>
#include <stdlib.h>

/* What one step may take on. Each limit stands for some milliseconds. */
#define STEP_COMMITS PL_TUNED(16384, 5)
#define STEP_RUNS PL_TUNED(512, 3)
#define STEP_BYTES ((size_t)4 << 20)

#define WORTH_A_STEP 128 /* Commits. */
#define LEAST_CHECKPOINT_GAP PL_TUNED(4096, 4)

typedef struct step {
    pl_store *store;
    pl_floor_memo *memo;
    uint64_t keep;

    pl_kv_txn *tx;
    pl_chains chains;
    pl_target base;
    pl_state state;    /* Main's. */
    pl_draft to_prune; /* A set of object keys. */
    pl_commit commit;  /* The one in hand. */
    uint64_t collected;
    size_t runs, bytes;
    bool more;
} step;

static uint64_t count_retained(const pl_chains *chains)
{
    uint64_t retained = 0;
    for (size_t i = 0; i < chains->count; i++) {
        const pl_chain *chain = &chains->items[i];
        retained += pl_chain_count(chain, chain->shared.id.sequence) -
                    pl_chain_count(chain, chain->cut.id.sequence);
    }
    return retained;
}

static pleach_status note_object(const pl_edit *edit, pl_bytes row, void *context)
{
    step *s = context;
    const pl_type *type = pl_type_of_row(pl_store_types(s->store), row);
    if (type && type->keep) PL_TRY(type->keep(&s->state.merge_history, edit, &s->commit, false));
    if (edit->is_by_name)
        PL_TRY(pl_old_values_drop(&s->state.merge_history, row, pl_stamp_of(&s->commit)));
    if (!type || !type->prune) return PLEACH_OK;
    return pl_draft_put(&s->to_prune, pl_object_key_of(type, row), PL_NO_KEY);
}

static pleach_status note_objects(pl_commit *last, step *s, const pl_run *run, uint64_t sequence)
{
    pl_run_reader reader = pl_run_read(run, sequence < run->last.id.sequence);
    while (reader.commit.id.sequence < sequence && pl_run_next(&reader)) {
        s->commit = reader.commit;
        PL_TRY(pl_as_damage(pl_edits_each(&reader.commit, note_object, s)));
    }
    *last = pl_commit_stub(&reader.commit);
    return PLEACH_OK;
}

/* What is left of the run keeps its signature, which is on the last commit. */
static pleach_status cut_run(step *s, const pl_run *run, pl_place last)
{
    pl_chain chain;
    pl_run rest = {0};
    pl_place end = {last.writer, last.fork, run->last.id.sequence};
    PL_TRY(pl_chain_load(&chain, s->tx, last));
    PL_TRY(note_objects(&chain.cut, s, run, last.sequence));
    if (last.sequence == end.sequence)
        PL_TRY(pl_dag_last_id(&chain.cut.id, s->tx, &chain, end.sequence));
    PL_TRY(pl_chain_save(s->tx, &chain));
    if (!pl_version_has(&s->base.version, last))
        PL_TRY(pl_target_advance(&s->base, run, &chain.cut, last));
    if (last.sequence == end.sequence) return pl_dag_delete_run(s->tx, end);
    pleach_status rc = pl_run_extend(&rest, run, last.sequence);
    if (rc == PLEACH_OK) rc = pl_dag_put_run(s->tx, end, &rest, PL_NO_KEY);
    pl_run_dispose(&rest);
    return rc;
}

/* An acknowledgement cannot tell a writer's forks apart, so the horizon may have gaps. */
static pleach_status follows_collected(bool *out, pl_kv_txn *tx, const pl_run *run)
{
    *out = true;
    for (size_t i = 0; i <= run->parents.count && *out; i++) {
        pl_found parent;
        PL_TRY(pl_dag_find(&parent, tx, i ? &run->parents.items[i - 1] : &run->previous));
        *out = !parent.time;
    }
    return PLEACH_OK;
}

static pleach_status cut_runs(step *s, pl_walk *walk, uint64_t allowed)
{
    for (bool is_next = true; is_next && walk->stretches.count && s->collected < allowed;) {
        pl_step next;
        pl_run run;
        s->more = s->collected >= STEP_COMMITS || s->runs >= STEP_RUNS || s->bytes >= STEP_BYTES;
        if (s->more) break;
        PL_TRY(pl_walk_next(&next, walk, s->tx));
        pl_place last = next.first;
        uint64_t count = next.last - next.first.sequence + 1;
        if (count > allowed - s->collected) count = allowed - s->collected;
        last.sequence += count - 1;
        pleach_status rc = pl_dag_run(&run, s->tx, last);
        if (rc == PLEACH_OK) rc = follows_collected(&is_next, s->tx, &run);
        if (rc == PLEACH_OK && is_next) rc = cut_run(s, &run, last);
        s->collected += is_next ? count : 0;
        s->bytes += run.body.size;
        s->runs++;
        pl_run_dispose(&run);
        PL_TRY(rc);
    }
    return PLEACH_OK;
}

/* Pruning an object reads its retained history. So while that is long, an object that will come up
 * again is pruned only about once for each such length that is collected. */
static bool pruning_may_wait(const step *s)
{
    uint64_t retained = count_retained(&s->chains), period = 1;
    while (period <= retained / 2)
        period *= 2;
    return retained > 2 * PLEACH_RECENT_COMMITS &&
           (s->base.commits - s->collected) / period == s->base.commits / period;
}

static pleach_status prune_merge_history(step *s, pl_target *main)
{
    PL_TRY(pl_merge_history_prune(&s->state, &s->to_prune.tree, pruning_may_wait(s)));
    if (!s->state.merge_history.edits) return PLEACH_OK;
    PL_TRY(pl_state_save(main, &s->state));
    return pl_target_save(s->tx, PL_REF(PL_MAIN_REF), main);
}

static pleach_status cut_history(step *s, pl_horizon *horizon)
{
    pl_version collected = {0};
    pl_walk walk = {.oldest_first = true};
    uint64_t retained = count_retained(&s->chains);
    uint64_t allowed = retained > s->keep ? retained - s->keep : 0;
    pleach_status rc = pl_chains_version(&collected, &s->chains, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = pl_walk_start(&walk, s->tx, &collected, &horizon->version);
    if (rc == PLEACH_OK && (!s->keep || walk.commits >= WORTH_A_STEP || walk.commits >= allowed))
        rc = cut_runs(s, &walk, allowed);
    pl_walk_dispose(&walk);
    pl_version_dispose(&collected);
    if (rc != PLEACH_OK || !s->collected) return rc;
    PL_TRY(pl_target_save(s->tx, PL_REF(PL_BASE), &s->base));
    PL_TRY(pl_chains_load(&s->chains, s->tx));
    return prune_merge_history(s, &horizon->main);
}

/* A checkpoint can come to cost a whole tree, so they lie at least half a tree's rows apart. */
static pleach_status tend_checkpoints(step *s, const pl_target *main)
{
    pl_refs refs;
    uint64_t latest = main->commits - count_retained(&s->chains), rows = 0;
    pleach_status rc = pl_refs_load(&refs, s->tx);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++) {
        const pl_ref_entry *entry = &refs.items[i];
        if (entry->ref.kind != PL_CHECKPOINT) continue;
        if (entry->target.commits <= s->base.commits ||
            !pl_version_contains(&entry->target.version, &s->base.version))
            rc = pl_ref_delete(s->tx, &entry->ref);
        else if (entry->target.commits > latest)
            latest = entry->target.commits;
    }
    pl_refs_dispose(&refs);
    if (rc == PLEACH_OK) rc = pl_tree_rows(&rows, &(pl_tree){s->tx, main->root, NULL});
    uint64_t gap = main->commits - latest;
    if (rc != PLEACH_OK || s->more || gap < LEAST_CHECKPOINT_GAP || gap < rows / 2) return rc;
    return pl_checkpoint_set(s->tx, main);
}

static pleach_status take_step(pl_kv_txn *tx, void *context)
{
    step *s = context;
    pl_horizon horizon;
    *s = (step){.store = s->store, .memo = s->memo, .keep = s->keep, .tx = tx};
    tx->frees = true;
    pleach_status rc = pl_horizon_find(&horizon, s->store, tx, s->memo);
    pl_state_init(&s->state, pl_store_types(s->store), tx, &horizon.main);
    if (rc == PLEACH_OK) rc = pl_retention_exclude(&horizon.version, tx);
    if (rc == PLEACH_OK) rc = pl_chains_load(&s->chains, tx);
    if (rc == PLEACH_OK) rc = pl_target_load(&s->base, tx, PL_REF(PL_BASE));
    if (rc == PLEACH_OK) rc = cut_history(s, &horizon);
    if (rc == PLEACH_OK) rc = tend_checkpoints(s, &horizon.main);
    pl_horizon_dispose(&horizon);
    pl_target_dispose(&s->base);
    pl_state_dispose(&s->state);
    pl_draft_dispose(&s->to_prune);
    free(s->chains.items);
    return rc;
}

static bool is_worth_a_look(const pl_store *store)
{
    pl_kv_txn tx;
    pl_chains chains = {0};
    if (pl_kv_begin_read(&tx, pl_store_kv(store)) != PLEACH_OK) return false;
    bool worth = pl_chains_load(&chains, &tx) == PLEACH_OK &&
                 count_retained(&chains) >= PLEACH_RECENT_COMMITS + WORTH_A_STEP;
    free(chains.items);
    pl_kv_txn_end(&tx);
    return worth;
}

bool pl_collect_step(pl_store *store, pl_floor_memo *memo)
{
    step s = {.store = store, .memo = memo, .keep = PLEACH_RECENT_COMMITS};
    return is_worth_a_look(store) && pl_store_write(store, take_step, &s, NULL) == PLEACH_OK &&
           s.more;
}

pleach_status pl_collect_all(uint64_t *collected, pl_store *store)
{
    pl_floor_memo memo = {0};
    pleach_status rc = PLEACH_OK;
    for (step s = {.store = store, .memo = &memo, .more = true}; rc == PLEACH_OK && s.more;)
        if ((rc = pl_store_write(store, take_step, &s, NULL)) == PLEACH_OK && collected)
            *collected += s.collected;
    pl_version_dispose(&memo.below_own_tip);
    return rc;
}
