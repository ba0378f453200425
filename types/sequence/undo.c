#include "types/sequence/undo.h"

#include "engine/merge/state.h"
#include "types/sequence/egwalker/supersede.h"
#include "types/sequence/removed.h"
#include "types/sequence/sequence.h"

#include <stdlib.h>

static bool is_no_earlier(void *oldest, pl_stamp stamp)
{
    return stamp.time >= *(const uint64_t *)oldest;
}

static pleach_status take_out(pl_walker *walker, unsigned width, const pl_pending_edit *edits,
                              size_t count, const pl_stamp *origins)
{
    for (size_t i = 0, op = 0; i < count; i++) {
        pl_event *event = pl_graph_known(&walker->graph, edits[i].stamp);
        pl_splice splice;
        if (!event || !event->index || !pl_splice_read(&splice, edits[i].encoded) ||
            splice.kind == PL_SUPERSEDE)
            continue;
        op = event->is_undone ? op + 1 : 0;
        event->is_undone = true;
        if (op >= event->op_count || edits[i].stays || (origins && !origins[i].time)) continue;
        pl_walker_toggle(&event->ops[op], false);
        PL_TRY(pl_walker_lend(walker, &event->ops[op], &splice, width, origins ? &origins[i] : NULL,
                              edits[i].label));
    }
    return PLEACH_OK;
}

static pleach_status find_heads_left(pl_stamps *out, const pl_walker *walker)
{
    const pl_graph *graph = &walker->graph;
    bool any_left = false;
    for (size_t i = 0; i < graph->capacity; i++) {
        const pl_event *event = graph->table[i];
        for (size_t p = 0; event && event->index && !event->is_undone && p < event->parents.count;
             p++) {
            pl_event *parent = pl_graph_known(graph, event->parents.items[p]);
            if (parent && parent->is_undone) return pl_history_is_gone();
            if (parent) parent->colours = 1;
        }
    }
    for (size_t i = 0; i < graph->capacity; i++) {
        const pl_event *event = graph->table[i];
        if (!event || !event->index || event->is_undone || event->colours) continue;
        PL_TRY(pl_stamps_add(out, event->stamp));
        any_left = true;
    }
    return any_left ? PLEACH_OK : pl_stamps_copy(out, &walker->base);
}

/* Only a resolution that stands tells. One that was overruled may name an event that is in effect,
 * and has been pruned. */
static pleach_status is_superseded(bool *out, pl_graph *graph, const pl_pending_edit *edits,
                                   size_t count)
{
    *out = false;
    for (size_t i = count; !*out && i-- > 1;) {
        pl_event *standing;
        if (!pl_supersede_names(edits[i].encoded, edits->stamp)) continue;
        PL_TRY(pl_graph_load(&standing, graph, edits[i].stamp));
        bool has_event = i + 1 < count && pl_stamp_compare(edits[i + 1].stamp, edits[i].stamp) == 0;
        *out = standing || !has_event;
    }
    return PLEACH_OK;
}

/* Replays from before `edits`. A resolution that another has overruled is in no history, and
 * nothing names it. It can be told from one that was pruned only if none was. */
static pleach_status replay_over(pl_walker *walker, const pl_stamps *now,
                                 const pl_pending_edit *edits, size_t count, bool none_pruned)
{
    uint64_t oldest = UINT64_MAX;
    pl_stamp resolution = {0};
    for (size_t i = 0; i < count; i++) {
        pl_stamp stamp = edits[i].stamp;
        pl_event *event;
        pl_splice splice;
        if (!pl_splice_read(&splice, edits[i].encoded)) continue;
        if (splice.kind == PL_SUPERSEDE && none_pruned) resolution = stamp;
        if (!splice.opens) continue;
        PL_TRY(pl_graph_load(&event, &walker->graph, stamp));
        bool has_no_effect = !event && pl_stamp_compare(stamp, resolution) == 0;
        if (!event && !has_no_effect)
            PL_TRY(is_superseded(&has_no_effect, &walker->graph, edits + i, count - i));
        if (has_no_effect) continue;
        if (!event) return pl_history_is_gone();
        if (stamp.time < oldest) oldest = stamp.time;
    }
    PL_TRY(pl_walker_start(
        walker, &(pl_critical_search){.must_replay = is_no_earlier, .context = &oldest}, now, 1));
    return pl_walker_prepare(walker, now);
}

pleach_status pl_sequence_without(pl_differences *out, pl_stamps *heads,
                                  const pl_sequence *sequence, const pl_pending_edit *edits,
                                  size_t count, const pl_stamp *origins, bool none_pruned)
{
    pl_walker walker = {
        .graph = {.merge_history = sequence->merge_history, .object_key = sequence->object_key}};
    pl_frontier now = {0};
    pleach_status rc = pl_frontier_load(&now, sequence->merge_history, sequence->object_key);
    if (rc == PLEACH_OK) rc = replay_over(&walker, &now.stamps, edits, count, none_pruned);
    if (rc == PLEACH_OK) rc = take_out(&walker, sequence->width, edits, count, origins);
    if (rc == PLEACH_OK) rc = pl_walker_compare(out, &walker);
    if (rc == PLEACH_OK && heads) rc = find_heads_left(heads, &walker);
    pl_walker_dispose(&walker);
    free(now.stamps.items);
    return rc;
}

static pleach_status make_prepared(pl_state *state, const pl_sequence *sequence,
                                   const pl_differences *differences)
{
    unsigned width = sequence->width;
    pl_rope rope;
    PL_TRY(pl_sequence_rope(&rope, sequence));
    for (size_t i = 0; i < differences->count; i++) {
        const pl_difference *one = &differences->items[i];
        uint64_t removed = one->is_prepared ? 0 : one->length;
        if ((one->prepared_at + removed) * width > rope.length.in[PL_CODE_POINTS])
            return PL_FAIL(PLEACH_ECORRUPT,
                           "the store is damaged: a text does not fit its history");
        PL_TRY(pl_rope_splice(&rope, &state->rows, one->prepared_at * width, removed * width,
                              one->is_prepared ? one->text : pl_bytes_of(NULL, 0)));
    }
    return pl_rope_put(&state->rows, sequence->object_key, &rope);
}

static pleach_status forget_events(pl_state *state, const pl_pending_edit *edits, size_t count)
{
    pl_stamps cut = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < count && rc == PLEACH_OK; i++) {
        size_t at = cut.count;
        while (at && !pl_same_opening(cut.items[at - 1], edits[i].stamp))
            at--;
        if (!at && (rc = PL_PUSH(&cut, edits[i].stamp)) == PLEACH_OK)
            rc = pl_events_truncate(&state->merge_history, edits->object_key, edits[i].stamp);
    }
    free(cut.items);
    return rc;
}

pleach_status pl_sequence_undo(pl_state *state, const pl_pending_edit *edits, size_t count)
{
    pl_sequence sequence = pl_sequence_in(state, edits->object_key);
    pl_differences differences = {0};
    pl_frontier heads = {0};
    pl_pending_edits whole = {0};
    if (!pl_supersedes_are_reversible(edits, count)) return pl_history_is_gone();
    pleach_status rc = pl_state_flush(state);
    if (rc == PLEACH_OK) rc = pl_frontier_load(&heads, sequence.merge_history, sequence.object_key);
    heads.stamps.count = heads.no_critical_before = 0;
    if (rc == PLEACH_OK) rc = pl_removed_recall(&edits, &whole, count, sequence.merge_history);
    if (rc == PLEACH_OK)
        rc = pl_sequence_without(&differences, &heads.stamps, &sequence, edits, count, NULL, false);
    if (rc == PLEACH_OK) rc = make_prepared(state, &sequence, &differences);
    if (rc == PLEACH_OK) rc = forget_events(state, edits, count);
    if (rc == PLEACH_OK) rc = pl_frontier_save(&state->merge_history, sequence.object_key, &heads);
    free(differences.items);
    free(heads.stamps.items);
    pl_pending_dispose(&whole);
    return rc;
}

pleach_status pl_sequence_since(pl_differences *out, const pl_sequence *sequence,
                                const pl_stamps *earlier)
{
    pl_walker walker = {
        .graph = {.merge_history = sequence->merge_history, .object_key = sequence->object_key}};
    pl_frontier now = {0};
    pleach_status rc = pl_frontier_load(&now, sequence->merge_history, sequence->object_key);
    const pl_stamps starts[] = {now.stamps, *earlier};
    if (rc == PLEACH_OK)
        rc = pl_walker_start(&walker, &(pl_critical_search){0}, starts, PL_COUNT(starts));
    if (rc == PLEACH_OK) rc = pl_walker_prepare(&walker, earlier);
    if (rc == PLEACH_OK) rc = pl_walker_compare(out, &walker);
    pl_walker_dispose(&walker);
    free(now.stamps.items);
    return rc;
}
