#include "types/sequence/prune.h"

#include <stdlib.h>

static bool is_retained(void *context, pl_stamp stamp)
{
    const pl_pruning *pruning = context;
    return !pruning->is_collected(pruning->context, stamp.writer, stamp.time);
}

/* Every event to come descends from all that is collected, so from a critical version there. */
static pleach_status prune(pl_frontier *heads, pl_graph *graph, const pl_pruning *pruning)
{
    pl_sequence sequence = {pruning->state, graph->merge_history, pruning->object_key, 0};
    const pl_stamps *now = &heads->stamps;
    pl_rope rope;
    PL_TRY(pl_frontier_load(heads, sequence.merge_history, sequence.object_key));
    PL_TRY(pl_sequence_rope(&rope, &sequence));
    for (size_t i = 0; pruning->may_wait && i < now->count; i++)
        if (is_retained((void *)pruning, now->items[i])) return PLEACH_OK;
    pl_critical_search search = {.graph = graph,
                                 .must_replay = is_retained,
                                 .context = (void *)pruning,
                                 .give_up_before = heads->no_critical_before};
    pleach_status rc = pl_critical_version_find(&search, now, 1);
    if (rc != PLEACH_ECOLLECTED) PL_TRY(rc);
    if (search.unbound_from > heads->no_critical_before)
        heads->no_critical_before = search.unbound_from;
    const pl_stamps *base = &search.base;
    if (rc == PLEACH_OK && base->count) {
        heads->pruned_until = base->items[base->count - 1].time;
        PL_TRY(pl_events_drop(pruning->merge_history, pruning->object_key, heads->pruned_until));
        if (!rope.length.in[PL_CODE_POINTS] && pl_stamps_equal(base, now)) heads->stamps.count = 0;
    }
    return pl_frontier_save(pruning->merge_history, pruning->object_key, heads);
}

pleach_status pl_sequence_prune(const pl_pruning *pruning)
{
    pl_graph graph = {.merge_history = &pruning->merge_history->tree,
                      .object_key = pruning->object_key};
    pl_frontier heads = {0};
    pleach_status rc = prune(&heads, &graph, pruning);
    pl_graph_dispose(&graph);
    free(heads.stamps.items);
    return rc;
}
