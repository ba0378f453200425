#include "engine/transfer/graft.h"

#include "engine/dag/dag.h"
#include "engine/dag/meta.h"
#include "engine/merge/merger.h"

#include <stdlib.h>

/* One of the sender's chains, followed along this store's, which may fork in other places. */
typedef struct grafting {
    pl_kv_txn *tx;
    const pl_chain *theirs;
    const pl_openings *their_openings;
    pl_manifest own;
    pl_place reached; /* The last of its commits that is known to be here. */
    pl_version held;
} grafting;

static pleach_status malformed(void)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's writers do not fit this store's");
}

/* The opening that wrote a commit of the chain, or of one that it forks from. */
static pl_opening opening_at(const pl_manifest *manifest, const pl_chain *chain, uint64_t sequence)
{
    while (chain->fork && sequence < chain->first)
        chain = pl_chains_find(&manifest->chains,
                               (pl_place){chain->tip.id.writer, chain->parent_fork, 0});
    const pl_opening *found = pl_openings_find(pl_manifest_openings(manifest, chain), sequence);
    return found ? *found : (pl_opening){0};
}

typedef enum likeness {
    DIFFERENT,
    SAME_BY_TIME, /* As in pl_openings_has(). */
    SAME
} likeness;

static likeness compare_at(const pl_openings *a, const pl_openings *b, uint64_t sequence)
{
    const pl_opening *in_a = pl_openings_find(a, sequence), *in_b = pl_openings_find(b, sequence);
    if (in_a && in_b) return in_a->salt == in_b->salt ? SAME : DIFFERENT;
    const pl_opening *known = in_a ? in_a : in_b;
    const pl_openings *late = in_a ? b : a;
    return !known || !late->count || known->time < late->items[0].time ? SAME_BY_TIME : DIFFERENT;
}

/* The chain that has the commit after the one reached; NULL if there is none. */
static const pl_chain *find_next(const grafting *g)
{
    const pl_chain *found = NULL;
    uint64_t sequence = g->reached.sequence + 1;
    likeness best = DIFFERENT;
    for (size_t i = 0; i < g->own.chains.count; i++) {
        const pl_chain *own = &g->own.chains.items[i];
        uint32_t before = own->first == sequence ? own->parent_fork : own->fork;
        if (!pl_chain_spans(own, sequence) || before != g->reached.fork) continue;
        likeness seen = compare_at(g->their_openings, pl_manifest_openings(&g->own, own), sequence);
        if (seen > best) found = own;
        if (seen > best) best = seen;
    }
    return found;
}

static uint64_t end_of_opening(const pl_openings *openings, uint64_t sequence, uint64_t limit)
{
    size_t rank = pl_openings_rank(openings, sequence);
    return rank < openings->count && openings->items[rank].sequence <= limit
               ? openings->items[rank].sequence - 1
               : limit;
}

static pleach_status follow(grafting *g)
{
    uint64_t cut = g->theirs->cut.id.sequence;
    for (const pl_chain *own; g->reached.sequence < cut && (own = find_next(g));) {
        uint64_t next = g->reached.sequence + 1, tip = own->tip.id.sequence;
        uint64_t end = end_of_opening(g->their_openings, next, cut < tip ? cut : tip);
        end = end_of_opening(pl_manifest_openings(&g->own, own), next, end);
        g->reached = pl_chain_place(own, end);
        PL_TRY(pl_version_raise(&g->held, g->reached));
    }
    return PLEACH_OK;
}

static pleach_status drop_run_up_to(uint64_t *end, pl_kv_txn *tx, pl_place first, uint64_t sequence)
{
    pl_run run, rest = {0};
    pleach_status rc = pl_dag_run(&run, tx, first);
    first.sequence = *end = run.previous.sequence + run.count;
    if (rc == PLEACH_OK && *end <= sequence)
        rc = pl_dag_delete_run(tx, first);
    else if (rc == PLEACH_OK && (rc = pl_run_extend(&rest, &run, sequence)) == PLEACH_OK)
        rc = pl_dag_put_run(tx, first, &rest, PL_NO_KEY);
    pl_run_dispose(&run);
    pl_run_dispose(&rest);
    return rc;
}

static pleach_status cut_at(pl_kv_txn *tx, pl_place place)
{
    pl_chain chain;
    PL_TRY(pl_chain_load(&chain, tx, place));
    if (place.sequence <= chain.cut.id.sequence) return PLEACH_OK;
    uint64_t end = chain.cut.id.sequence ? chain.cut.id.sequence : chain.first - 1;
    PL_TRY(pl_dag_stub(&chain.cut, tx, place));
    while (end < place.sequence)
        PL_TRY(drop_run_up_to(&end, tx, pl_chain_place(&chain, end + 1), place.sequence));
    if (chain.shared.id.sequence < place.sequence) chain.shared = chain.cut;
    return pl_chain_save(tx, &chain);
}

/* A list of openings has no gaps, so if theirs starts later, so does this one. */
static pleach_status extend_openings(pl_openings *openings, const grafting *g,
                                     const pl_commit *last)
{
    const pl_openings *theirs = g->their_openings;
    uint64_t next = g->reached.sequence + 1;
    const pl_opening *first = pl_openings_find(theirs, next);
    if (!first) openings->count = 0;
    if (first && (!openings->count || first->salt != last->salt))
        PL_TRY(pl_openings_add(
            openings, last, (pl_opening){next, first->time + next - first->sequence, first->salt}));
    else if (first && first->sequence == next)
        PL_TRY(PL_PUSH(openings, *first));
    size_t end = pl_openings_rank(theirs, g->theirs->cut.id.sequence);
    for (size_t i = pl_openings_rank(theirs, next); i < end; i++)
        PL_TRY(PL_PUSH(openings, theirs->items[i]));
    return PLEACH_OK;
}

/* Files the collected commits after the one reached, on its chain if that ends there. */
static pleach_status add_rest(grafting *g)
{
    const pl_chain *before = pl_chains_find(&g->own.chains, g->reached);
    pl_chain chain = {.fork = (uint32_t)g->own.chains.count,
                      .parent_fork = g->reached.fork,
                      .first = g->reached.sequence + 1,
                      .device = g->theirs->device};
    pl_openings openings = {0};
    pleach_status rc = PLEACH_OK;
    if (g->reached.sequence && (!before || !pl_chain_spans(before, g->reached.sequence)))
        return malformed();
    if (before && before->tip.id.sequence == g->reached.sequence) {
        chain = *before;
        rc = pl_openings_load(&openings, g->tx, before);
    }
    if (rc == PLEACH_OK) rc = extend_openings(&openings, g, &chain.tip);
    chain.tip = chain.shared = chain.cut = g->theirs->cut;
    if (rc == PLEACH_OK) rc = pl_openings_save(g->tx, &chain, &openings);
    free(openings.items);
    return rc == PLEACH_OK ? pl_chain_save(g->tx, &chain) : rc;
}

static pleach_status graft_chain(grafting *g, const pl_manifest *manifest)
{
    uint64_t writer = g->theirs->tip.id.writer, before = g->theirs->first - 1;
    pl_dot dot = {before, opening_at(manifest, g->theirs, before).salt};
    PL_TRY(pl_chains_of(&g->own.chains, g->tx, writer));
    PL_TRY(pl_manifest_load_opening_lists(&g->own, g->tx));
    PL_TRY(pl_dot_place(&g->reached, g->tx, writer, dot));
    PL_TRY(follow(g));
    for (size_t i = 0; i < g->held.count; i++)
        PL_TRY(cut_at(g->tx, g->held.items[i]));
    return g->reached.sequence < g->theirs->cut.id.sequence ? add_rest(g) : PLEACH_OK;
}

pleach_status pl_graft_collected(pl_kv_txn *tx, const pl_manifest *manifest)
{
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < manifest->chains.count && rc == PLEACH_OK; i++) {
        grafting g = {tx, &manifest->chains.items[i], &manifest->opening_lists.items[i],
                      .held = {0}};
        if (g.theirs->cut.id.sequence) rc = graft_chain(&g, manifest);
        pl_manifest_dispose(&g.own);
        pl_version_dispose(&g.held);
    }
    return rc;
}

typedef struct spare_run {
    pl_place last;
    uint64_t first_time;
} spare_run;

typedef PL_ARRAY(spare_run) spare_runs;

static pleach_status list_run(pl_record record, void *runs)
{
    pl_reader key = pl_reader_of(record.key);
    pl_run run;
    size_t size;
    pleach_status rc = pl_as_damage(pl_run_decode_header(&run, &size, record.value));
    spare_run listed = {pl_run_key_read(&key), run.first_time};
    pl_run_dispose(&run);
    return rc == PLEACH_OK ? PL_PUSH((spare_runs *)runs, listed) : rc;
}

/* A run's parents lie in runs that began earlier. */
static int by_time(const void *a, const void *b)
{
    uint64_t first = ((const spare_run *)a)->first_time;
    uint64_t second = ((const spare_run *)b)->first_time;
    return (first > second) - (first < second);
}

static pleach_status append_new(pl_kv_txn *tx, const pl_manifest *manifest, pl_run *run,
                                pl_run *rest, pl_place last)
{
    pl_found last_held;
    uint32_t held;
    PL_TRY(pl_dag_count_held(&held, &last_held, tx, run));
    if (held == run->count) return PLEACH_OK;
    if (held) PL_TRY(pl_run_extend(rest, run, run->previous.sequence + held));
    const pl_run *fresh = held ? rest : run;
    pl_opening opening =
        opening_at(manifest, pl_chains_find(&manifest->chains, last), fresh->previous.sequence);
    pl_commit previous = {.id = fresh->previous, .time = opening.time, .salt = opening.salt};
    PL_TRY(pl_run_verify(fresh, &(pl_tree){tx, manifest->main.root, NULL}, false));
    return pl_dag_append_after(&last, tx, &previous, fresh);
}

static pleach_status graft_run(pl_kv_txn *tx, const pl_manifest *manifest, pl_table table,
                               pl_place last)
{
    pl_run run = {0}, rest = {0};
    pl_run_key key;
    pl_bytes record;
    pleach_status rc = pl_kv_get(&record, tx, table, pl_run_key_of(&key, last));
    if (rc == PLEACH_OK) rc = pl_as_damage(pl_run_decode(&run, record));
    if (rc == PLEACH_OK) rc = append_new(tx, manifest, &run, &rest, last);
    pl_run_dispose(&run);
    pl_run_dispose(&rest);
    return rc;
}

pleach_status pl_graft_retained(pl_kv_txn *tx, const pl_manifest *manifest)
{
    spare_runs runs = {0};
    pl_table table;
    PL_TRY(pl_dag_spare_table(&table, tx));
    pleach_status rc = pl_kv_each(tx, table, PL_NO_KEY, list_run, &runs);
    if (runs.count) qsort(runs.items, runs.count, sizeof *runs.items, by_time);
    for (size_t i = 0; i < runs.count && rc == PLEACH_OK; i++)
        rc = graft_run(tx, manifest, table, runs.items[i].last);
    free(runs.items);
    return rc;
}
