#include "types/sequence/merge.h"

#include "engine/merge/old_values.h"
#include "engine/merge/prerequisites.h"
#include "types/sequence/infer_parents.h"
#include "types/sequence/removed.h"

#include <stdlib.h>

#define MOST_OPEN PL_TUNED(32, 1)
#define MOST_CACHED PL_TUNED(16, 2)

/* A walker is started afresh when it has grown this much past twice its first size, in case a
 * critical version has come since. */
#define WALKER_SLACK PL_TUNED(4096, 2)

typedef struct open_sequence {
    pl_buf object_key;
    unsigned width;
    pl_frontier heads;
    pl_block block;
} open_sequence;

typedef struct cached_walker {
    pl_walker walker;
    pl_buf object_key;
    uint64_t pruned_until, most_replayed;
    struct cached_walker *earlier;
} cached_walker;

/* Walkers of the sequences that were merged last, so that contention does not replay from the start
 * each time. */
typedef struct walker_cache {
    pl_extension extension;
    cached_walker *latest;
} walker_cache;

/* What a state keeps for its sequences. */
typedef struct sequences {
    pl_extension extension;
    PL_ARRAY(open_sequence) open;
    PL_ARRAY(pl_op) ops;
    pl_stamps parents;
} sequences;

static void drop_walkers(cached_walker **first)
{
    while (*first) {
        cached_walker *dropped = *first;
        *first = dropped->earlier;
        pl_walker_dispose(&dropped->walker);
        pl_buf_dispose(&dropped->object_key);
        free(dropped);
    }
}

static void dispose_cache(void *cache)
{
    drop_walkers(&((walker_cache *)cache)->latest);
}

static pleach_status find_walker(cached_walker **out, pl_state *state, pl_bytes object_key)
{
    static const pl_extension_class kind = {sizeof(walker_cache), NULL, dispose_cache};
    walker_cache *cache = pl_extension_get(&state->cache->extensions, &kind);
    if (!cache) return PL_NO_MEMORY();
    cached_walker **link = &cache->latest;
    for (size_t seen = 1; *link && !pl_bytes_equal(pl_buf_bytes(&(*link)->object_key), object_key);
         seen++) {
        if (seen == MOST_CACHED) drop_walkers(link);
        if (*link) link = &(*link)->earlier;
    }
    if (!*link && !(*link = calloc(1, sizeof **link))) return PL_NO_MEMORY();
    *out = *link;
    *link = (*out)->earlier;
    (*out)->earlier = cache->latest;
    cache->latest = *out;
    return (*out)->object_key.size ? PLEACH_OK : pl_buf_assign(&(*out)->object_key, object_key);
}

static void close_all(sequences *all)
{
    while (all->open.count) {
        open_sequence *open = &all->open.items[--all->open.count];
        pl_buf_dispose(&open->object_key);
        pl_buf_dispose(&open->block.bytes);
        free(open->heads.stamps.items);
    }
}

static void dispose_sequences(void *extension)
{
    sequences *all = extension;
    close_all(all);
    free(all->open.items);
    free(all->ops.items);
    free(all->parents.items);
}

static pleach_status save_history(open_sequence *open, pl_state *state)
{
    PL_TRY(pl_block_flush(&open->block, &state->merge_history, pl_buf_bytes(&open->object_key)));
    return pl_frontier_save(&state->merge_history, pl_buf_bytes(&open->object_key), &open->heads);
}

static pleach_status flush_sequences(void *extension, void *state)
{
    sequences *all = extension;
    for (size_t i = 0; i < all->open.count; i++)
        PL_TRY(save_history(&all->open.items[i], state));
    close_all(all);
    return PLEACH_OK;
}

static pleach_status open_object(open_sequence **out, sequences *all, pl_state *state,
                                 pl_bytes object_key)
{
    for (size_t i = all->open.count; i-- > 0;)
        if (pl_bytes_equal(pl_buf_bytes(&(*out = &all->open.items[i])->object_key), object_key))
            return PLEACH_OK;
    if (all->open.count == MOST_OPEN) PL_TRY(flush_sequences(all, state));
    PL_TRY(PL_PUSH(&all->open, (open_sequence){0}));
    *out = &all->open.items[all->open.count - 1];
    (*out)->width = pl_sequence_width(state->types, object_key);
    PL_TRY(pl_buf_assign(&(*out)->object_key, object_key));
    return pl_frontier_load(&(*out)->heads, &state->merge_history.tree, object_key);
}

/* One event on its way into a state. */
typedef struct arrival {
    pl_state *state;
    sequences *all;
    pl_place place;
    pl_sequence sequence;
    open_sequence *open;
    const pl_pending_edit *edits;
    pl_event event;
    pl_rope rope;
    bool has_action;
} arrival;

static pleach_status impossible(void)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit has an impossible edit of a text or list");
}

static pleach_status read_event(arrival *a, size_t count)
{
    sequences *all = a->all;
    a->event = (pl_event){.stamp = a->edits->stamp, .op_count = count};
    all->ops.count = 0;
    for (size_t i = 0; i < count; i++) {
        pl_splice splice;
        if (!pl_splice_read(&splice, a->edits[i].encoded) || splice.kind == PL_SUPERSEDE ||
            splice.opens != !i)
            return impossible();
        PL_TRY(PL_PUSH(&all->ops, pl_op_of(&splice, a->edits[i].label, a->sequence.width)));
        a->has_action |= all->ops.items[i].action != 0;
        if (i) continue;
        pl_reader parents = pl_reader_of(splice.parents);
        PL_TRY(pl_stamps_read(&all->parents, &parents, a->event.stamp));
        a->event.was_empty = splice.was_empty;
        if (!pl_reader_finished(&parents) || (!all->parents.count && !splice.was_empty))
            return impossible();
    }
    a->event.ops = all->ops.items;
    a->event.parents = all->parents;
    return PLEACH_OK;
}

static pleach_status take_effect(void *context, pl_effect effect)
{

    arrival *a = context;
    unsigned width = a->sequence.width;
    uint64_t at = effect.at, removed = effect.removes ? effect.length : 0;
    pl_splice splice = {0};
    if ((at + removed) * width > a->rope.length.in[PL_CODE_POINTS])
        return PL_FAIL(PLEACH_EDIVERGED, "a commit has an edit that does not fit its text or list");
    if (!removed) (void)pl_splice_read(&splice, a->edits[effect.op].encoded);
    if (!removed && a->event.ops[effect.op].action) {
        (void)pl_take_code_points(&splice.inserted, effect.first * width);
        splice.inserted = pl_first_code_points(splice.inserted, effect.length * width);
    }
    return pl_rope_splice(&a->rope, &a->state->rows, at * width, removed * width, splice.inserted);
}

static pleach_status apply_directly(arrival *a)
{
    for (size_t i = 0; i < a->event.op_count; i++) {
        const pl_op *op = &a->event.ops[i];
        if (op->is_move || op->removed)
            PL_TRY(take_effect(a, (pl_effect){i, true, op->at, 0, op->is_move ? 1 : op->removed}));
        if (op->is_move || op->inserted)
            PL_TRY(take_effect(a, (pl_effect){i, false, op->is_move ? op->inserted : op->at, 0,
                                              op->is_move ? 1 : op->inserted}));
    }
    return PLEACH_OK;
}

/* Whether the walker can be brought to `starts`, which it must not be ahead of. */
static pleach_status resume(bool *out, cached_walker *cached, arrival *a, const pl_stamps starts[2])
{
    pl_walker *walker = &cached->walker;
    pleach_status rc = PLEACH_OK;
    *out = walker->items.root && cached->pruned_until == a->open->heads.pruned_until &&
           walker->replayed < cached->most_replayed;
    if (*out && !pl_stamps_equal(&walker->heads, &starts[0])) {
        PL_TRY(pl_block_flush(&a->open->block, &a->state->merge_history, a->sequence.object_key));
        rc = pl_walker_catch_up(walker, &starts[0]);
    }
    if (*out && rc == PLEACH_OK) rc = pl_walker_catch_up(walker, &starts[1]);
    *out = *out && rc == PLEACH_OK && pl_stamps_equal(&walker->heads, &starts[0]);
    return rc == PLEACH_ECOLLECTED ? PLEACH_OK : rc;
}

static pleach_status apply_with(cached_walker *cached, arrival *a)
{
    const pl_stamps starts[] = {a->open->heads.stamps, a->event.parents};
    pl_walker *walker = &cached->walker;
    pl_event *event;
    bool resumed;
    walker->graph.merge_history = a->sequence.merge_history;
    walker->graph.object_key = pl_buf_bytes(&cached->object_key);
    PL_TRY(resume(&resumed, cached, a, starts));
    if (!resumed) {
        pl_walker_dispose(walker);
        PL_TRY(pl_block_flush(&a->open->block, &a->state->merge_history, a->sequence.object_key));
        PL_TRY(pl_walker_start(walker, &(pl_critical_search){0}, starts, PL_COUNT(starts)));
        cached->pruned_until = a->open->heads.pruned_until;
        cached->most_replayed = 2 * walker->replayed + WALKER_SLACK;
    }
    PL_TRY(pl_graph_add(&event, &walker->graph, &a->event));
    return event->index ? impossible() : pl_walker_replay(walker, event, take_effect, a);
}

static pleach_status apply_by_replay(arrival *a)
{
    cached_walker *cached;
    /* A resolution may have made another copy anew, without its labels. */
    if (a->has_action) PL_TRY(pl_prerequisites_require(a->state, a->edits, a->place));
    PL_TRY(find_walker(&cached, a->state, a->sequence.object_key));
    pleach_status rc = apply_with(cached, a);
    if (rc != PLEACH_OK) pl_walker_dispose(&cached->walker);
    return rc;
}

/* Whether its parents are of a history that was forgotten here, when the sequence was empty. */
static pleach_status names_forgotten(bool *out, const arrival *a)
{
    pl_graph graph = {.merge_history = a->sequence.merge_history,
                      .object_key = a->sequence.object_key};
    pl_event *parent = NULL;
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < a->event.parents.count && !parent && rc == PLEACH_OK; i++)
        rc = pl_graph_load(&parent, &graph, a->event.parents.items[i]);
    *out = !parent && !a->open->heads.pruned_until;
    pl_graph_dispose(&graph);
    return rc;
}

/* An emptied sequence is forgotten once it is collected, here or by the event's writer. Its removed
 * elements still bear on the order of the new ones, unless these have all seen them all. */
static pleach_status find_parents_in_empty(arrival *a)
{
    pl_stamps *parents = &a->all->parents;
    const pl_stamps *heads = &a->open->heads.stamps;
    bool forgotten = true;
    if (parents->count && pl_stamps_equal(parents, heads)) return PLEACH_OK;
    PL_TRY(pl_block_flush(&a->open->block, &a->state->merge_history, a->sequence.object_key));
    if (parents->count) PL_TRY(names_forgotten(&forgotten, a));
    if (!forgotten) return PLEACH_OK;
    PL_TRY(pl_prerequisites_require(a->state, a->edits, a->place));
    parents->count = 0;
    if (heads->count)
        PL_TRY(a->state->sees_all ? pl_stamps_copy(parents, heads)
                                  : pl_infer_parents(parents, &a->sequence, heads, a->place));
    a->event.parents = *parents;
    return PLEACH_OK;
}

static pleach_status keep_removed(arrival *a)
{
    pl_state *state = a->state;
    uint64_t length = pl_removed_by_name(a->edits, a->event.op_count);
    state->removed_bytes += length;
    if (!length || !pl_state_keeps_old_values(state)) return PLEACH_OK;

    bool saw_all = pl_stamps_equal(&a->event.parents, &a->open->heads.stamps);
    if (!saw_all) PL_TRY(save_history(a->open, state));
    return pl_removed_keep(state, a->edits, a->event.op_count, saw_all ? NULL : &a->place);
}

static pleach_status apply_event(arrival *a)
{
    pl_state *state = a->state;
    if (a->event.was_empty) PL_TRY(find_parents_in_empty(a));
    if (!state->records_only) {
        PL_TRY(keep_removed(a));
        PL_TRY(pl_rope_open(&a->rope, &state->cursor, a->sequence.object_key));
        PL_TRY(pl_stamps_equal(&a->event.parents, &a->open->heads.stamps) ? apply_directly(a)
                                                                          : apply_by_replay(a));
        PL_TRY(pl_rope_put(&state->rows, a->sequence.object_key, &a->rope));
    }
    PL_TRY(pl_block_add(&a->open->block, &state->merge_history, a->sequence.object_key, &a->event));
    return pl_stamps_advance(&a->open->heads.stamps, &a->event.parents, a->event.stamp);
}

pleach_status pl_sequence_merge(pl_state *state, const pl_pending_edit *edits, size_t count,
                                pl_place place)
{
    static const pl_extension_class kind = {sizeof(sequences), flush_sequences, dispose_sequences};
    arrival a = {.state = state, .place = place};
    if (pl_splice_read_supersede(NULL, edits->encoded) && !state->is_resolving)
        return pl_history_is_gone();
    for (; count && pl_splice_read_supersede(NULL, edits->encoded); count--)
        edits++;
    while (count && state->is_resolving && pl_splice_read_supersede(NULL, edits[count - 1].encoded))
        count--;
    if (!count) return PLEACH_OK;
    a.edits = edits;
    if (!(a.all = pl_extension_get(&state->extensions, &kind))) return PL_NO_MEMORY();
    PL_TRY(open_object(&a.open, a.all, state, edits->object_key));
    a.sequence = (pl_sequence){&state->rows.tree, &state->merge_history.tree, edits->object_key,
                               a.open->width};
    PL_TRY(read_event(&a, count));
    pleach_status rc = apply_event(&a);
    /* What was kept may be of another text than the event saw. */
    if (rc == PLEACH_ECOLLECTED && pl_removed_by_name(edits, count))
        PL_TRY(pl_old_values_drop(&state->merge_history, edits->object_key, edits->stamp));
    return rc;
}
