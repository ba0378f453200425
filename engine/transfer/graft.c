#include "engine/transfer/graft.h"

#include "engine/dag/dag.h"
#include "engine/dag/meta.h"
#include "engine/merge/merger.h"

#include <stdlib.h>

/* One of the sender's strands, followed along this store's, which may fork in other places. */
typedef struct grafting {
    pl_kv_txn *tx;
    const pl_strand *theirs;
    const pl_trail *their_trail;
    pl_manifest own;
    pl_place reached; /* The last of its commits that is known to be here. */
    pl_version held;
} grafting;

static pleach_status malformed(void)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's writers do not fit this store's");
}

/* The opening that wrote a commit of the strand, or of one that it forks from. */
static pl_opening opening_at(const pl_manifest *manifest, const pl_strand *strand,
                             uint64_t sequence)
{
    while (strand->fork && sequence < strand->first)
        strand = pl_strands_find(&manifest->strands,
                                 (pl_place){strand->tip.id.writer, strand->parent_fork, 0});
    const pl_opening *found = pl_trail_find(pl_manifest_trail(manifest, strand), sequence);
    return found ? *found : (pl_opening){0};
}

typedef enum likeness {
    DIFFERENT,
    SAME_BY_TIME, /* As in pl_trail_has(). */
    SAME
} likeness;

static likeness compare_at(const pl_trail *a, const pl_trail *b, uint64_t sequence)
{
    const pl_opening *in_a = pl_trail_find(a, sequence), *in_b = pl_trail_find(b, sequence);
    if (in_a && in_b) return in_a->salt == in_b->salt ? SAME : DIFFERENT;
    const pl_opening *known = in_a ? in_a : in_b;
    const pl_trail *late = in_a ? b : a;
    return !known || !late->count || known->time < late->items[0].time ? SAME_BY_TIME : DIFFERENT;
}

/* The strand that has the commit after the one reached; NULL if there is none. */
static const pl_strand *find_next(const grafting *g)
{
    const pl_strand *found = NULL;
    uint64_t sequence = g->reached.sequence + 1;
    likeness best = DIFFERENT;
    for (size_t i = 0; i < g->own.strands.count; i++) {
        const pl_strand *own = &g->own.strands.items[i];
        uint32_t before = own->first == sequence ? own->parent_fork : own->fork;
        if (!pl_strand_spans(own, sequence) || before != g->reached.fork) continue;
        likeness seen = compare_at(g->their_trail, pl_manifest_trail(&g->own, own), sequence);
        if (seen > best) found = own;
        if (seen > best) best = seen;
    }
    return found;
}

static uint64_t end_of_opening(const pl_trail *trail, uint64_t sequence, uint64_t limit)
{
    size_t rank = pl_trail_rank(trail, sequence);
    return rank < trail->count && trail->items[rank].sequence <= limit
               ? trail->items[rank].sequence - 1
               : limit;
}

static pleach_status follow(grafting *g)
{
    uint64_t cut = g->theirs->cut.id.sequence;
    for (const pl_strand *own; g->reached.sequence < cut && (own = find_next(g));) {
        uint64_t next = g->reached.sequence + 1, tip = own->tip.id.sequence;
        uint64_t end = end_of_opening(g->their_trail, next, cut < tip ? cut : tip);
        end = end_of_opening(pl_manifest_trail(&g->own, own), next, end);
        g->reached = pl_strand_place(own, end);
        PL_TRY(pl_version_raise(&g->held, g->reached));
    }
    return PLEACH_OK;
}

static pleach_status drop_run_up_to(uint64_t *end, pl_kv_txn *tx, pl_place first, uint64_t sequence)
{
    pl_run run, rest = {0};
    pleach_status rc = pl_log_run(&run, tx, first);
    first.sequence = *end = run.previous.sequence + run.count;
    if (rc == PLEACH_OK && *end <= sequence)
        rc = pl_log_delete_run(tx, first);
    else if (rc == PLEACH_OK && (rc = pl_run_extend(&rest, &run, sequence)) == PLEACH_OK)
        rc = pl_log_put_run(tx, first, &rest, PL_NO_KEY);
    pl_run_dispose(&run);
    pl_run_dispose(&rest);
    return rc;
}

static pleach_status cut_at(pl_kv_txn *tx, pl_place place)
{
    pl_strand strand;
    PL_TRY(pl_strand_load(&strand, tx, place));
    if (place.sequence <= strand.cut.id.sequence) return PLEACH_OK;
    uint64_t end = strand.cut.id.sequence ? strand.cut.id.sequence : strand.first - 1;
    PL_TRY(pl_log_mark(&strand.cut, tx, place));
    while (end < place.sequence)
        PL_TRY(drop_run_up_to(&end, tx, pl_strand_place(&strand, end + 1), place.sequence));
    if (strand.shared.id.sequence < place.sequence) strand.shared = strand.cut;
    return pl_strand_save(tx, &strand);
}

/* A trail has no gaps, so if theirs starts later, so does this one. */
static pleach_status extend_trail(pl_trail *trail, const grafting *g, const pl_commit *last)
{
    const pl_trail *theirs = g->their_trail;
    uint64_t next = g->reached.sequence + 1;
    const pl_opening *first = pl_trail_find(theirs, next);
    if (!first) trail->count = 0;
    if (first && (!trail->count || first->salt != last->salt))
        PL_TRY(pl_trail_add(trail, last,
                            (pl_opening){next, first->time + next - first->sequence, first->salt}));
    else if (first && first->sequence == next)
        PL_TRY(PL_PUSH(trail, *first));
    size_t end = pl_trail_rank(theirs, g->theirs->cut.id.sequence);
    for (size_t i = pl_trail_rank(theirs, next); i < end; i++)
        PL_TRY(PL_PUSH(trail, theirs->items[i]));
    return PLEACH_OK;
}

/* Files the collected commits after the one reached, on its strand if that ends there. */
static pleach_status add_rest(grafting *g)
{
    const pl_strand *before = pl_strands_find(&g->own.strands, g->reached);
    pl_strand strand = {.fork = (uint32_t)g->own.strands.count,
                        .parent_fork = g->reached.fork,
                        .first = g->reached.sequence + 1,
                        .device = g->theirs->device};
    pl_trail trail = {0};
    pleach_status rc = PLEACH_OK;
    if (g->reached.sequence && (!before || !pl_strand_spans(before, g->reached.sequence)))
        return malformed();
    if (before && before->tip.id.sequence == g->reached.sequence) {
        strand = *before;
        rc = pl_trail_load(&trail, g->tx, before);
    }
    if (rc == PLEACH_OK) rc = extend_trail(&trail, g, &strand.tip);
    strand.tip = strand.shared = strand.cut = g->theirs->cut;
    if (rc == PLEACH_OK) rc = pl_trail_save(g->tx, &strand, &trail);
    free(trail.items);
    return rc == PLEACH_OK ? pl_strand_save(g->tx, &strand) : rc;
}

static pleach_status graft_strand(grafting *g, const pl_manifest *manifest)
{
    uint64_t writer = g->theirs->tip.id.writer, before = g->theirs->first - 1;
    pl_moment moment = {before, opening_at(manifest, g->theirs, before).salt};
    PL_TRY(pl_strands_of(&g->own.strands, g->tx, writer));
    PL_TRY(pl_manifest_load_trails(&g->own, g->tx));
    PL_TRY(pl_moment_place(&g->reached, g->tx, writer, moment));
    PL_TRY(follow(g));
    for (size_t i = 0; i < g->held.count; i++)
        PL_TRY(cut_at(g->tx, g->held.items[i]));
    return g->reached.sequence < g->theirs->cut.id.sequence ? add_rest(g) : PLEACH_OK;
}

pleach_status pl_graft_collected(pl_kv_txn *tx, const pl_manifest *manifest)
{
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < manifest->strands.count && rc == PLEACH_OK; i++) {
        grafting g = {tx, &manifest->strands.items[i], &manifest->trails.items[i], .held = {0}};
        if (g.theirs->cut.id.sequence) rc = graft_strand(&g, manifest);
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
    PL_TRY(pl_log_count_held(&held, &last_held, tx, run));
    if (held == run->count) return PLEACH_OK;
    if (held) PL_TRY(pl_run_extend(rest, run, run->previous.sequence + held));
    const pl_run *fresh = held ? rest : run;
    pl_opening opening =
        opening_at(manifest, pl_strands_find(&manifest->strands, last), fresh->previous.sequence);
    pl_commit previous = {fresh->previous, opening.time, opening.salt, {0}};
    PL_TRY(pl_run_verify(fresh, &(pl_tree){tx, manifest->main.root, NULL}, false));
    return pl_log_append_after(&last, tx, &previous, fresh);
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
    PL_TRY(pl_log_spare_table(&table, tx));
    pleach_status rc = pl_kv_each(tx, table, PL_NO_KEY, list_run, &runs);
    if (runs.count) qsort(runs.items, runs.count, sizeof *runs.items, by_time);
    for (size_t i = 0; i < runs.count && rc == PLEACH_OK; i++)
        rc = graft_run(tx, manifest, table, runs.items[i].last);
    free(runs.items);
    return rc;
}
