/* Settling a user-defined object whose two sides have no history in common to read.
 *
 * The store that does so may lack the type's merge. So it writes revisions that make every read do
 * the work: one side is the anchor, and each segment of the other's writes becomes a revision whose
 * only ancestor in common with the anchor has the value that the segment started from. */
#include "types/custom/resolve.h"

#include "engine/merge/prerequisites.h"
#include "engine/reconcile/by_state.h"
#include "types/custom/handover.h"
#include "types/custom/new_writes.h"

#include <stdlib.h>

typedef struct resolving {
    const pl_conflict *conflict;
    pl_side merged_side;
    pl_lineage sides[2], merged;
    pl_new_writes both_new_writes[2];

    pl_lineage *anchor, *other;
    const pl_new_writes *new_writes; /* The other's. */
    pl_buf starts;  /* The row ids of the segments' starts, as parents are written. */
    pl_buf parting; /* The value that a segment which is cut started from; empty if not known. */
    pl_buf parents, base, row;
} resolving;

static bool are_within(const pl_row_ids *row_ids, const pl_row_ids *all)
{
    for (size_t i = 0; i < row_ids->count; i++)
        if (!pl_row_ids_have(all, row_ids->items[i])) return false;
    return true;
}

/* A later resolution tells by the originals which writes its other side has. */
static pleach_status put_in_merge_history(resolving *r, pl_lineage *lineage, pl_bytes row_id)
{
    const pl_commit *commit = &r->conflict->resolution->commit;
    pl_revision revision;
    if (pl_row_ids_have(&r->merged.heads, row_id)) return PLEACH_OK;
    PL_TRY(pl_lineage_read(&revision, lineage, row_id));
    PL_TRY(pl_revision_encode(&r->base, &revision));
    PL_TRY(pl_replaced_encode(&r->row, commit, pl_buf_bytes(&r->base)));
    return pl_draft_put(&r->conflict->state->merge_history, pl_buf_bytes(&lineage->key),
                        pl_buf_bytes(&r->row));
}

/* Its parents are those in `r->parents`, and the mark. */
static pleach_status create(resolving *r, pl_bytes repeated, pl_bytes base, pl_bytes value)
{
    pl_buf_put_varint(&r->parents, 1 + repeated.size);
    pl_buf_put_byte(&r->parents, PL_REVISION_MARK);
    pl_buf_put_bytes(&r->parents, repeated);
    PL_TRY(pl_buf_status(&r->parents));
    PL_TRY(
        pl_revision_encode(&r->row, &(pl_revision){pl_buf_bytes(&r->parents), base, value, {0}}));
    pl_buf_truncate(&r->parents, 0);
    return pl_resolution_write(r->conflict->resolution, &(pl_edit){.kind = PL_CREATE,
                                                                   .key = r->conflict->object_key,
                                                                   .after = pl_buf_bytes(&r->row)});
}

static pleach_status delete_row(resolving *r, pl_bytes key)
{
    return pl_resolution_write(
        r->conflict->resolution,
        &(pl_edit){.kind = PL_DELETE, .key = key, .before = pl_buf_bytes(&r->row)});
}

/* `out` is empty if it has none. It is borrowed until the next call. */
static pleach_status read_start(pl_bytes *out, resolving *r, const pl_segment *segment)
{
    pl_revision first = {0};
    if (segment->has_base) PL_TRY(pl_lineage_read(&first, r->other, segment->first));
    PL_TRY(pl_buf_assign(&r->base, segment->is_cut ? pl_buf_bytes(&r->parting) : first.base));
    *out = pl_buf_bytes(&r->base);
    return PLEACH_OK;
}

static pleach_status write_start(resolving *r, const pl_segment *segment)
{
    pl_bytes start;
    PL_TRY(read_start(&start, r, segment));
    if (!start.size) return PLEACH_OK;
    PL_TRY(create(r, pl_bytes_of(NULL, 0), start, start));
    PL_TRY(pl_buf_assign(&r->base, pl_buf_bytes(&r->conflict->resolution->delta.key)));
    pl_buf_put_sized(&r->starts, pl_row_id_of(pl_buf_bytes(&r->base)));
    PL_TRY(pl_buf_status(&r->starts));
    return delete_row(r, pl_buf_bytes(&r->base));
}

static pleach_status write_segments(resolving *r)
{
    pl_reader starts = pl_reader_of(pl_buf_bytes(&r->starts));
    for (size_t i = 0; i < r->new_writes->segments.count; i++) {
        const pl_segment *segment = &r->new_writes->segments.items[i];
        pl_revision last;
        pl_bytes start;
        PL_TRY(read_start(&start, r, segment));
        PL_TRY(pl_lineage_read(&last, r->other, segment->last));
        if (start.size) pl_buf_put_sized(&r->parents, pl_read_sized(&starts));
        PL_TRY(create(r, segment->last, start.size ? start : last.value, last.value));
    }
    return PLEACH_OK;
}

/* A head that the other side has removed, and not replaced, is left out. */
static bool counts(const resolving *r, const pl_new_writes *others, pl_bytes head)
{
    return pl_row_ids_have(&r->merged.heads, head) || pl_row_ids_have(&others->common, head);
}

/* Without a head to descend from the segments' starts, each segment would count in full. */
static bool can_anchor(const resolving *r, size_t side)
{
    const pl_row_ids *heads = &r->sides[side].heads;
    for (size_t i = 0; i < heads->count; i++)
        if (counts(r, &r->both_new_writes[!side], heads->items[i])) return true;
    return false;
}

static pleach_status write_anchor(resolving *r)
{
    pl_bytes starts = pl_buf_bytes(&r->starts);
    for (size_t i = 0; i < r->anchor->heads.count; i++) {
        pl_bytes head = r->anchor->heads.items[i];
        pl_revision revision;
        if (!counts(r, r->new_writes, head)) continue;
        PL_TRY(put_in_merge_history(r, r->anchor, head));
        PL_TRY(pl_lineage_read(&revision, r->anchor, head));
        pl_buf_put_sized(&r->parents, head);
        pl_buf_put_bytes(&r->parents, starts);
        starts.size = 0;
        PL_TRY(create(r, pl_bytes_of(NULL, 0), revision.value, revision.value));
    }
    return PLEACH_OK;
}

static pleach_status write_revisions(resolving *r)
{
    const pl_new_writes *new_writes = r->new_writes;
    const pl_row_ids *heads = &r->anchor->heads;
    for (size_t i = 0; i < r->merged.heads.count; i++) {
        pl_revision revision;
        PL_TRY(pl_lineage_read(&revision, &r->merged, r->merged.heads.items[i]));
        PL_TRY(pl_revision_encode(&r->row, &revision));
        PL_TRY(delete_row(r, pl_buf_bytes(&r->merged.key)));
    }
    PL_TRY(pl_merge_history_copy(&r->conflict->state->merge_history,
                                 &r->anchor->side->merge_history, r->conflict->object_key));
    for (size_t i = 0; i < new_writes->revisions.count; i++)
        PL_TRY(put_in_merge_history(r, r->other, new_writes->revisions.items[i]));
    for (size_t i = 0; i < new_writes->segments.count; i++)
        PL_TRY(write_start(r, &new_writes->segments.items[i]));
    /* A read merges the older revision first. */
    bool segment_is_older =
        new_writes->segments.count == 1 && heads->count &&
        pl_bytes_compare(new_writes->segments.items[0].last, heads->items[0]) < 0;
    if (segment_is_older) PL_TRY(write_segments(r));
    PL_TRY(write_anchor(r));
    return segment_is_older ? PLEACH_OK : write_segments(r);
}

static pleach_status resolve(resolving *r)
{
    const pl_conflict *c = r->conflict;
    const pl_row_ids *standing = &r->merged.heads;
    if (c->resolution->departure == PL_REVERSIBLE) c->resolution->departure = PL_IRREVERSIBLE;
    PL_TRY(pl_prerequisite_add(&c->state->merge_history, c->object_key, &c->resolution->commit));
    PL_TRY(pl_lineage_open(&r->sides[0], c->base, c->object_key));
    PL_TRY(pl_lineage_open(&r->sides[1], c->other, c->object_key));
    PL_TRY(pl_lineage_open(&r->merged, &r->merged_side, c->object_key));
    for (size_t i = 0; i < 2; i++)
        if (are_within(standing, &r->sides[i].heads))
            return pl_merge_history_copy(&c->state->merge_history, &r->sides[i].side->merge_history,
                                         c->object_key);
    for (size_t i = 0; i < 2; i++)
        PL_TRY(
            pl_new_writes_find(&r->both_new_writes[i], &r->sides[i], standing, r->sides[!i].side));
    bool anchors_on_other = r->both_new_writes[1].cuts > r->both_new_writes[0].cuts;
    if (!can_anchor(r, anchors_on_other)) anchors_on_other = !anchors_on_other;
    r->anchor = &r->sides[anchors_on_other];
    r->other = &r->sides[!anchors_on_other];
    r->new_writes = &r->both_new_writes[!anchors_on_other];
    /* A handover that belongs to other writes would take them away, so in doubt there is none. */
    for (size_t i = 0; i < 2 && r->new_writes->cuts == 1; i++)
        PL_TRY(pl_handover_find(&r->parting, r->sides[i].side, r->sides[!i].side, c->object_key,
                                &r->new_writes->common));
    return write_revisions(r);
}

pleach_status pl_revisions_resolve(const pl_conflict *conflict)
{
    resolving r = {conflict,
                   {conflict->state->rows.tree, conflict->base->merge_history, NULL},
                   .anchor = NULL};
    pleach_status rc = resolve(&r);
    for (size_t i = 0; i < 2; i++) {
        pl_lineage_dispose(&r.sides[i]);
        pl_new_writes_dispose(&r.both_new_writes[i]);
    }
    pl_lineage_dispose(&r.merged);
    void *owned[] = {r.starts.data, r.parents.data, r.base.data, r.row.data, r.parting.data};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    return rc;
}
