#include "types/sequence/resolve.h"

#include "engine/merge/markers.h"
#include "engine/merge/prerequisites.h"
#include "engine/reconcile/by_state.h"
#include "types/sequence/enclosing.h"
#include "types/sequence/removed.h"
#include "types/sequence/rewrite/rebase.h"
#include "types/sequence/rewrite/reorder.h"
#include "types/sequence/rewrite/rewrite.h"
#include "types/sequence/rewrite/union.h"
#include "types/sequence/sequence.h"
#include "types/sequence/undo.h"

#include <stdlib.h>

typedef struct resolving {
    const pl_conflict *conflict;
    pl_sequence base, other;
    pl_frontier base_heads, other_heads;
    pl_buf base_elements, other_elements, parents;
    pl_stamps origins, heads_left;
    pl_pending_edits whole_edits;
    pl_differences changes;
    pl_rewrite rewrite;
} resolving;

static bool has_all(const pl_side *side, const pl_stamps *events)
{
    for (size_t i = 0; i < events->count; i++)
        if (!pl_manifest_has_stamp(side->commits, events->items[i])) return false;
    return true;
}

/* An insertion that an earlier resolution has made anew is no change if the base has its origin.
 * The origin of a labelled one is its action. */
static pleach_status find_origins(resolving *r)
{
    const pl_conflict *c = r->conflict;
    pl_stamp resolution = {0};
    pl_reader origins = {0};
    for (size_t i = 0; i < c->count; i++) {
        pl_stamp origin = c->edits[i].stamp;
        pl_splice splice;
        (void)pl_splice_read(&splice, c->edits[i].encoded);
        if (splice.kind == PL_SUPERSEDE) {
            resolution = origin;
            origins = pl_reader_of(splice.parents);
        } else if (r->base.width == 1 && splice.inserted.size &&
                   pl_stamp_compare(origin, resolution) == 0) {
            if (!(origin = pl_supersede_next_origin(&origins)).time) return pl_history_is_gone();
            if (pl_manifest_has_stamp(c->base->commits, origin)) origin = (pl_stamp){0};
        } else if (r->base.width == 1 && splice.inserted.size && c->edits[i].label.action) {
            origin = (pl_stamp){PL_DEFAULT_TIME, c->edits[i].label.action, 0};
        }
        bool has_copy = false;
        if (origin.time == PL_DEFAULT_TIME)
            PL_TRY(pl_marker_exists(&has_copy, &c->base->rows, origin.writer));
        if (has_copy) origin = (pl_stamp){0};
        PL_TRY(PL_PUSH(&r->origins, origin));
    }
    return PLEACH_OK;
}

/* PLEACH_ECOLLECTED unless the edits are all that the other side has done. */
static pleach_status find_changes(resolving *r)
{
    const pl_conflict *c = r->conflict;
    if (!c->count) return pl_history_is_gone();
    const pl_pending_edit *edits = c->edits;
    PL_TRY(find_origins(r));
    PL_TRY(pl_removed_recall(&edits, &r->whole_edits, c->count, r->other.merge_history));
    PL_TRY(pl_sequence_without(&r->changes, c->by_state ? &r->heads_left : NULL, &r->other, edits,
                               c->count, r->origins.items, c->tells_changes));
    return has_all(c->base, &r->heads_left) ? PLEACH_OK : pl_history_is_gone();
}

static pleach_status take_other(resolving *r)
{
    pl_state *state = r->conflict->state;
    pl_rope rope;
    PL_TRY(pl_sequence_rope(&rope, &r->base));
    PL_TRY(
        pl_rope_splice(&rope, &state->rows, 0, rope.length.in[PL_CODE_POINTS], r->rewrite.other));
    PL_TRY(pl_rope_put(&state->rows, r->base.object_key, &rope));
    return pl_merge_history_copy(&state->merge_history, r->other.merge_history, r->base.object_key);
}

static pleach_status write_splice(pl_resolution *resolution, pl_bytes object_key,
                                  const pl_splice *splice)
{
    pl_buf *encoded = &resolution->encoded;
    resolution->has_marker |= splice->kind == PL_SUPERSEDE;
    pl_buf_truncate(encoded, 0);
    pl_splice_write(encoded, splice);
    PL_TRY(pl_buf_status(encoded));
    return pl_resolution_write(
        resolution,
        &(pl_edit){.kind = PL_OPERATION, .key = object_key, .after = pl_buf_bytes(encoded)});
}

static pleach_status write_event(resolving *r)
{
    const pl_conflict *c = r->conflict;
    pl_supersede_put_events(&r->parents, c->edits, c->count);
    pl_buf_put_bytes(&r->parents, pl_buf_bytes(&r->rewrite.origins));
    PL_TRY(pl_buf_status(&r->rewrite.origins));
    PL_TRY(pl_buf_status(&r->parents));
    PL_TRY(write_splice(c->resolution, c->object_key,
                        &(pl_splice){.kind = PL_SUPERSEDE, .parents = pl_buf_bytes(&r->parents)}));
    pl_buf_truncate(&r->parents, 0);
    pl_stamps_write(&r->parents, &r->base_heads.stamps, pl_stamp_of(&c->resolution->commit));
    PL_TRY(pl_buf_status(&r->parents));
    for (size_t i = 0; i < r->rewrite.splices.count; i++) {
        pl_splice *splice = &r->rewrite.splices.items[i];
        splice->opens = !i;
        splice->was_empty = !i && !r->rewrite.base.size;
        splice->parents = pl_buf_bytes(&r->parents);
        PL_TRY(write_splice(c->resolution, c->object_key, splice));
    }
    return PLEACH_OK;
}

/* A removal may have left no edit in the history, if what it removed was never placed there. */
static pleach_status has_none_gone(bool *out, const resolving *r, pl_bytes elements)
{
    size_t gone = 0;
    if (r->base.width > 1) PL_TRY(pl_list_find_gone(&gone, pl_as_list(&r->base), elements));
    *out = r->base.width == 1 || gone * r->base.width == elements.size;
    return PLEACH_OK;
}

static pleach_status resolve(resolving *r)
{
    const pl_conflict *c = r->conflict;
    const pl_stamps *base_heads = &r->base_heads.stamps, *other_heads = &r->other_heads.stamps;
    PL_TRY(pl_prerequisite_add(&c->state->merge_history, c->object_key, &c->resolution->commit));
    if (!c->has_writes) return PLEACH_OK;
    PL_TRY(pl_frontier_load(&r->base_heads, r->base.merge_history, c->object_key));
    PL_TRY(pl_frontier_load(&r->other_heads, r->other.merge_history, c->object_key));
    bool base_has_all = c->by_state && other_heads->count && has_all(c->base, other_heads);
    bool other_has_all = c->by_state && base_heads->count && has_all(c->other, base_heads);
    if (base_has_all && r->base.width == 1) return PLEACH_OK;
    /* Places in an empty text are pointers too. */
    if (!pl_buf_reserve(&r->base_elements, 1) || !pl_buf_reserve(&r->other_elements, 1))
        return PL_NO_MEMORY();
    PL_TRY(pl_sequence_read(&r->base_elements, &r->base));
    PL_TRY(pl_sequence_read(&r->other_elements, &r->other));
    r->rewrite.base = pl_buf_bytes(&r->base_elements);
    r->rewrite.other = pl_buf_bytes(&r->other_elements);
    if (base_has_all || other_has_all) {
        bool is_whole;
        PL_TRY(has_none_gone(&is_whole, r, base_has_all ? r->rewrite.base : r->rewrite.other));
        if (is_whole) return base_has_all ? PLEACH_OK : take_other(r);
    }

    pleach_status rc = find_changes(r);
    if (rc != PLEACH_ECOLLECTED) PL_TRY(rc);
    const pl_differences *changes = rc == PLEACH_OK ? &r->changes : NULL;
    if (r->base.width > 1)
        PL_TRY(pl_rewrite_list(&r->rewrite, changes, pl_as_list(&r->base)));
    else if (!changes && c->by_state && !r->rewrite.base.size)
        return take_other(r);
    else
        PL_TRY(changes ? pl_rewrite_rebase(&r->rewrite, changes) : pl_rewrite_union(&r->rewrite));
    return write_event(r);
}

/* The resolution's splices are applied only when it is committed. */
static pleach_status keep_enclosing_lists(const resolving *r)
{
    pl_rope rope;
    PL_TRY(pl_sequence_rope(&rope, &r->base));
    uint64_t left = rope.length.in[PL_BYTES];
    for (size_t i = 0; i < r->rewrite.splices.count; i++) {
        const pl_splice *splice = &r->rewrite.splices.items[i];
        if (splice->kind != PL_MOVE) left += splice->inserted.size - splice->removed.size;
    }
    return pl_enclosing_lists_keep(r->conflict, left != 0);
}

pleach_status pl_sequence_resolve(const pl_conflict *conflict)
{
    resolving r = {.conflict = conflict,
                   .base = pl_sequence_in(conflict->state, conflict->object_key)};
    r.other = (pl_sequence){&conflict->other->rows, &conflict->other->merge_history,
                            conflict->object_key, r.base.width};
    pleach_status rc = resolve(&r);
    if (rc == PLEACH_OK && conflict->has_writes) rc = keep_enclosing_lists(&r);
    void *owned[] = {r.base_heads.stamps.items,
                     r.other_heads.stamps.items,
                     r.base_elements.data,
                     r.other_elements.data,
                     r.parents.data,
                     r.origins.items,
                     r.heads_left.items,
                     r.changes.items,
                     r.rewrite.splices.items,
                     r.rewrite.origins.data};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    pl_pending_dispose(&r.whole_edits);
    return rc;
}
