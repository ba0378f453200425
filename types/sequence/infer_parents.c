#include "types/sequence/infer_parents.h"

#include "engine/dag/dag.h"
#include "engine/dag/walk.h"

#include <stdlib.h>

/* The commit and its ancestors. */
typedef struct sight {
    pl_kv_txn *tx;
    pl_version places;
    PL_ARRAY(uint64_t) times; /* For each place; 0 if its commit is gone. */
    pl_chains chains;
} sight;

static pleach_status look_from(sight *seen, pl_place place)
{
    PL_TRY(pl_version_close_at(&seen->places, seen->tx, place, 0));
    for (size_t i = 0; i < seen->places.count; i++) {
        pl_commit last;
        pleach_status rc = pl_dag_stub(&last, seen->tx, seen->places.items[i]);
        if (rc != PLEACH_ECOLLECTED) PL_TRY(rc);
        PL_TRY(PL_PUSH(&seen->times, rc == PLEACH_OK ? last.time : 0));
    }
    return pl_chains_load(&seen->chains, seen->tx);
}

/* Leaves `out` alone unless the event's commit is among the chain's retained ones. */
static pleach_status locate(pl_place *out, pl_kv_txn *tx, const pl_chain *chain, pl_stamp stamp)
{
    uint64_t low = chain->cut.id.sequence ? chain->cut.id.sequence + 1 : chain->first;
    for (uint64_t high = chain->tip.id.sequence; low <= high;) {
        pl_place middle = pl_chain_place(chain, low + (high - low) / 2);
        pl_commit commit;
        PL_TRY(pl_dag_stub(&commit, tx, middle));
        if (commit.time == stamp.time && commit.salt == stamp.salt) *out = middle;
        if (commit.time <= stamp.time) low = middle.sequence + 1;
        if (commit.time >= stamp.time) high = middle.sequence - 1;
    }
    return PLEACH_OK;
}

/* Times tell only along one line of commits, so a writer that has forked has its own looked up. */
static pleach_status has_seen(bool *out, const sight *seen, pl_stamp stamp)
{
    pl_place place = {0};
    bool has_forked = pl_chains_find(&seen->chains, (pl_place){stamp.writer, 1, 0}) != NULL;
    for (size_t i = 0; has_forked && i < seen->chains.count; i++)
        if (seen->chains.items[i].tip.id.writer == stamp.writer)
            PL_TRY(locate(&place, seen->tx, &seen->chains.items[i], stamp));
    *out = place.sequence && pl_version_has(&seen->places, place);
    for (size_t i = 0; i < seen->times.count && !place.sequence; i++) {
        const pl_chain *chain = pl_chains_find(&seen->chains, seen->places.items[i]);
        *out |= seen->places.items[i].writer == stamp.writer &&
                stamp.time <= seen->times.items[i] &&
                (!has_forked || (chain && stamp.time <= chain->cut.time));
    }
    return PLEACH_OK;
}

/* Goes down from the heads as far as the events that the commit descends from. */
static pleach_status find_seen_heads(pl_stamps *out, pl_graph *graph, const pl_stamps *heads,
                                     const sight *seen)
{
    pl_stamps queue = {0}, covered = {0};
    pleach_status rc = pl_stamps_copy(&queue, heads);
    while (rc == PLEACH_OK && queue.count > covered.count) {
        pl_stamp stamp = queue.items[--queue.count];
        bool is_covered =
            covered.count && pl_stamp_compare(covered.items[covered.count - 1], stamp) == 0;
        bool is_seen = is_covered;
        pl_event *event = NULL;
        covered.count -= is_covered;
        if (!is_covered) rc = has_seen(&is_seen, seen, stamp);
        if (rc == PLEACH_OK && is_seen && !is_covered) rc = pl_stamps_add(out, stamp);
        if (rc == PLEACH_OK) rc = pl_graph_load(&event, graph, stamp);
        for (size_t i = 0; event && i < event->parents.count && rc == PLEACH_OK; i++) {
            pl_stamp parent = event->parents.items[i];
            if (!pl_stamps_have(&queue, parent)) rc = pl_stamps_add(&queue, parent);
            if (rc == PLEACH_OK && is_seen && !pl_stamps_have(&covered, parent))
                rc = pl_stamps_add(&covered, parent);
        }
    }
    free(queue.items);
    free(covered.items);
    return rc;
}

pleach_status pl_infer_parents(pl_stamps *out, const pl_sequence *sequence, const pl_stamps *heads,
                               pl_place place)
{
    pl_graph graph = {.merge_history = sequence->merge_history, .object_key = sequence->object_key};
    sight seen = {.tx = sequence->merge_history->tx};
    pleach_status rc = look_from(&seen, place);
    if (rc == PLEACH_OK) rc = find_seen_heads(out, &graph, heads, &seen);
    pl_graph_dispose(&graph);
    pl_version_dispose(&seen.places);
    free(seen.times.items);
    free(seen.chains.items);
    return rc;
}
