#include "types/custom/new_writes.h"

#include <stdlib.h>

static size_t rank_of(const pl_row_ids *row_ids, pl_bytes row_id)
{
    size_t low = 0, high = row_ids->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (pl_bytes_compare(row_ids->items[middle], row_id) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool pl_row_ids_have(const pl_row_ids *row_ids, pl_bytes row_id)
{
    size_t at = rank_of(row_ids, row_id);
    return at < row_ids->count && pl_bytes_equal(row_ids->items[at], row_id);
}

static pleach_status add_row_id(pl_row_ids *row_ids, pl_bytes row_id)
{
    size_t at = rank_of(row_ids, row_id);
    if (pl_row_ids_have(row_ids, row_id)) return PLEACH_OK;
    PL_TRY(PL_PUSH(row_ids, row_id));
    memmove(&row_ids->items[at + 1], &row_ids->items[at],
            (row_ids->count - 1 - at) * sizeof row_id);
    row_ids->items[at] = row_id;
    return PLEACH_OK;
}

static pleach_status keep(pl_bytes *bytes, pl_lineage *lineage)
{
    bytes->data = pl_arena_copy(&lineage->arena, *bytes);
    return bytes->data ? PLEACH_OK : PL_NO_MEMORY();
}

pleach_status pl_lineage_open(pl_lineage *out, const pl_side *side, pl_bytes object_key)
{
    *out = (pl_lineage){.side = side, .object_key = object_key};
    pl_cursor_init(&out->rows, &side->rows);
    pl_cursor_init(&out->merge_history, &side->merge_history);
    PL_TRY(pl_cursor_seek(&out->rows, object_key));
    while (pl_cursor_within(&out->rows, object_key)) {
        pl_bytes row_id = pl_bytes_after(pl_cursor_key(&out->rows), object_key.size);
        PL_TRY(keep(&row_id, out));
        PL_TRY(PL_PUSH(&out->heads, row_id));
        PL_TRY(pl_cursor_next(&out->rows));
    }
    return PLEACH_OK;
}

void pl_lineage_dispose(pl_lineage *lineage)
{
    pl_cursor_dispose(&lineage->rows);
    pl_cursor_dispose(&lineage->merge_history);
    pl_arena_dispose(&lineage->arena);
    pl_buf_dispose(&lineage->key);
    free(lineage->heads.items);
}

pleach_status pl_lineage_read(pl_revision *out, pl_lineage *lineage, pl_bytes row_id)
{
    PL_TRY(pl_buf_assign(&lineage->key, lineage->object_key));
    pl_buf_put_bytes(&lineage->key, row_id);
    PL_TRY(pl_buf_status(&lineage->key));
    return pl_revision_read(out, &lineage->rows, &lineage->merge_history,
                            pl_buf_bytes(&lineage->key));
}

typedef struct found_write {
    pl_bytes row_id, only_parent;
    bool has_base, is_cut;
} found_write;

typedef struct search {
    pl_new_writes *new_writes;
    pl_lineage *lineage;
    const pl_side *other;
    pl_row_ids queue, sources;
    PL_ARRAY(found_write) found; /* Latest first. */
} search;

/* What a revision follows from: the write that it repeats, or else its parents. */
static pleach_status list_sources(search *s, pl_bytes row_id, const pl_revision *revision)
{
    pl_bytes mark = pl_revision_mark(revision);
    s->sources.count = 0;
    if (mark.size > 1) return add_row_id(&s->sources, pl_bytes_after(mark, 1));
    for (pl_reader parents = pl_reader_of(revision->parents); parents.rest.size;) {
        pl_bytes parent = pl_read_sized(&parents);
        if (pl_bytes_compare(parent, row_id) < 0) PL_TRY(add_row_id(&s->sources, parent));
    }
    return PLEACH_OK;
}

static pleach_status can_follow_sources(bool *out, search *s, pl_bytes row_id)
{
    *out = true;
    for (size_t i = 0; i < s->sources.count && *out; i++) {
        pl_revision source;
        bool is_common;
        PL_TRY(pl_side_has(&is_common, s->other, s->sources.items[i]));
        if (is_common) continue;
        PL_TRY(pl_lineage_read(&source, s->lineage, s->sources.items[i]));
        *out = source.value.size && pl_bytes_compare(s->sources.items[i], row_id) < 0;
    }
    return PLEACH_OK;
}

static pleach_status visit(search *s, pl_bytes row_id)
{
    pl_revision revision;
    bool goes_on, is_common, has_copy = false;
    PL_TRY(pl_side_has(&is_common, s->other, row_id));
    if (is_common) return add_row_id(&s->new_writes->common, row_id);
    PL_TRY(PL_PUSH(&s->new_writes->revisions, row_id));
    PL_TRY(pl_lineage_read(&revision, s->lineage, row_id));
    PL_TRY(keep(&revision.parents, s->lineage));
    PL_TRY(list_sources(s, row_id, &revision));
    PL_TRY(can_follow_sources(&goes_on, s, row_id));
    pl_bytes mark = pl_revision_mark(&revision);
    found_write found = {.row_id = row_id, .has_base = goes_on && s->sources.count};
    if (mark.size > 1) found.has_base = revision.parents.size > mark.size + 1;
    found.is_cut = !goes_on && mark.size <= 1;
    s->new_writes->cuts += found.is_cut;
    if (goes_on && s->sources.count == 1) found.only_parent = s->sources.items[0];
    for (size_t i = 0; goes_on && i < s->sources.count; i++)
        PL_TRY(add_row_id(&s->queue, s->sources.items[i]));
    if (revision.label.action)
        PL_TRY(pl_marker_exists(&has_copy, &s->other->rows, revision.label.action));
    return goes_on && (mark.size || has_copy) ? PLEACH_OK : PL_PUSH(&s->found, found);
}

static pleach_status add_to_segment(pl_new_writes *new_writes, found_write added)
{
    for (size_t i = new_writes->segments.count; added.only_parent.size && i-- > 0;) {
        if (!pl_bytes_equal(new_writes->segments.items[i].last, added.only_parent)) continue;
        new_writes->segments.items[i].last = added.row_id;
        return PLEACH_OK;
    }
    return PL_PUSH(&new_writes->segments,
                   ((pl_segment){added.row_id, added.row_id, added.has_base, added.is_cut}));
}

static pleach_status find(search *s, const pl_row_ids *standing)
{
    const pl_row_ids *heads = &s->lineage->heads;
    for (size_t i = 0; i < heads->count; i++)
        if (pl_row_ids_have(standing, heads->items[i])) PL_TRY(PL_PUSH(&s->queue, heads->items[i]));
    while (s->queue.count)
        PL_TRY(visit(s, s->queue.items[--s->queue.count]));
    while (s->found.count)
        PL_TRY(add_to_segment(s->new_writes, s->found.items[--s->found.count]));
    return PLEACH_OK;
}

pleach_status pl_new_writes_find(pl_new_writes *out, pl_lineage *lineage,
                                 const pl_row_ids *standing, const pl_side *other)
{
    search s = {out, lineage, other, .queue = {0}};
    pleach_status rc = find(&s, standing);
    free(s.queue.items);
    free(s.sources.items);
    free(s.found.items);
    return rc;
}

void pl_new_writes_dispose(pl_new_writes *new_writes)
{
    free(new_writes->segments.items);
    free(new_writes->revisions.items);
    free(new_writes->common.items);
}
