#include "types/custom/new_writes.h"

#include <stdlib.h>

static size_t rank_of(const pl_tags *tags, pl_bytes tag)
{
    size_t low = 0, high = tags->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (pl_bytes_compare(tags->items[middle], tag) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool pl_tags_have(const pl_tags *tags, pl_bytes tag)
{
    size_t at = rank_of(tags, tag);
    return at < tags->count && pl_bytes_equal(tags->items[at], tag);
}

static pleach_status add_tag(pl_tags *tags, pl_bytes tag)
{
    size_t at = rank_of(tags, tag);
    if (pl_tags_have(tags, tag)) return PLEACH_OK;
    PL_TRY(PL_PUSH(tags, tag));
    memmove(&tags->items[at + 1], &tags->items[at], (tags->count - 1 - at) * sizeof tag);
    tags->items[at] = tag;
    return PLEACH_OK;
}

static pleach_status keep(pl_bytes *bytes, pl_lineage *lineage)
{
    bytes->data = pl_arena_copy(&lineage->arena, *bytes);
    return bytes->data ? PLEACH_OK : PL_NO_MEMORY();
}

pleach_status pl_lineage_open(pl_lineage *out, const pl_side *side, pl_bytes slot)
{
    *out = (pl_lineage){.side = side, .slot = slot};
    pl_cursor_init(&out->rows, &side->rows);
    pl_cursor_init(&out->annex, &side->annex);
    PL_TRY(pl_cursor_seek(&out->rows, slot));
    while (pl_cursor_within(&out->rows, slot)) {
        pl_bytes tag = pl_bytes_after(pl_cursor_key(&out->rows), slot.size);
        PL_TRY(keep(&tag, out));
        PL_TRY(PL_PUSH(&out->heads, tag));
        PL_TRY(pl_cursor_next(&out->rows));
    }
    return PLEACH_OK;
}

void pl_lineage_dispose(pl_lineage *lineage)
{
    pl_cursor_dispose(&lineage->rows);
    pl_cursor_dispose(&lineage->annex);
    pl_arena_dispose(&lineage->arena);
    pl_buf_dispose(&lineage->key);
    free(lineage->heads.items);
}

pleach_status pl_lineage_read(pl_revision *out, pl_lineage *lineage, pl_bytes tag)
{
    PL_TRY(pl_buf_assign(&lineage->key, lineage->slot));
    pl_buf_put_bytes(&lineage->key, tag);
    PL_TRY(pl_buf_status(&lineage->key));
    return pl_revision_read(out, &lineage->rows, &lineage->annex, pl_buf_bytes(&lineage->key));
}

typedef struct found_write {
    pl_bytes tag, only_parent;
    bool has_base, is_cut;
} found_write;

typedef struct search {
    pl_novelty *novelty;
    pl_lineage *lineage;
    const pl_side *other;
    pl_tags queue, sources;
    PL_ARRAY(found_write) found; /* Latest first. */
} search;

/* What a revision follows from: the write that it repeats, or else its parents. */
static pleach_status list_sources(search *s, pl_bytes tag, const pl_revision *revision)
{
    pl_bytes mark = pl_revision_mark(revision);
    s->sources.count = 0;
    if (mark.size > 1) return add_tag(&s->sources, pl_bytes_after(mark, 1));
    for (pl_reader parents = pl_reader_of(revision->parents); parents.rest.size;) {
        pl_bytes parent = pl_read_sized(&parents);
        if (pl_bytes_compare(parent, tag) < 0) PL_TRY(add_tag(&s->sources, parent));
    }
    return PLEACH_OK;
}

static pleach_status can_follow_sources(bool *out, search *s, pl_bytes tag)
{
    *out = true;
    for (size_t i = 0; i < s->sources.count && *out; i++) {
        pl_revision source;
        if (pl_side_has(s->other, s->sources.items[i])) continue;
        PL_TRY(pl_lineage_read(&source, s->lineage, s->sources.items[i]));
        *out = source.value.size && pl_bytes_compare(s->sources.items[i], tag) < 0;
    }
    return PLEACH_OK;
}

static pleach_status visit(search *s, pl_bytes tag)
{
    pl_revision revision;
    bool goes_on;
    if (pl_side_has(s->other, tag)) return add_tag(&s->novelty->common, tag);
    PL_TRY(PL_PUSH(&s->novelty->revisions, tag));
    PL_TRY(pl_lineage_read(&revision, s->lineage, tag));
    PL_TRY(keep(&revision.parents, s->lineage));
    PL_TRY(list_sources(s, tag, &revision));
    PL_TRY(can_follow_sources(&goes_on, s, tag));
    pl_bytes mark = pl_revision_mark(&revision);
    found_write found = {.tag = tag, .has_base = goes_on && s->sources.count};
    if (mark.size > 1) found.has_base = revision.parents.size > mark.size + 1;
    found.is_cut = !goes_on && mark.size <= 1;
    s->novelty->cuts += found.is_cut;
    if (goes_on && s->sources.count == 1) found.only_parent = s->sources.items[0];
    for (size_t i = 0; goes_on && i < s->sources.count; i++)
        PL_TRY(add_tag(&s->queue, s->sources.items[i]));
    return goes_on && mark.size ? PLEACH_OK : PL_PUSH(&s->found, found);
}

static pleach_status add_to_chain(pl_novelty *novelty, found_write added)
{
    for (size_t i = novelty->chains.count; added.only_parent.size && i-- > 0;) {
        if (!pl_bytes_equal(novelty->chains.items[i].last, added.only_parent)) continue;
        novelty->chains.items[i].last = added.tag;
        return PLEACH_OK;
    }
    return PL_PUSH(&novelty->chains,
                   ((pl_chain){added.tag, added.tag, added.has_base, added.is_cut}));
}

static pleach_status find(search *s, const pl_tags *standing)
{
    const pl_tags *heads = &s->lineage->heads;
    for (size_t i = 0; i < heads->count; i++)
        if (pl_tags_have(standing, heads->items[i])) PL_TRY(PL_PUSH(&s->queue, heads->items[i]));
    while (s->queue.count)
        PL_TRY(visit(s, s->queue.items[--s->queue.count]));
    while (s->found.count)
        PL_TRY(add_to_chain(s->novelty, s->found.items[--s->found.count]));
    return PLEACH_OK;
}

pleach_status pl_novelty_find(pl_novelty *out, pl_lineage *lineage, const pl_tags *standing,
                              const pl_side *other)
{
    search s = {out, lineage, other, .queue = {0}};
    pleach_status rc = find(&s, standing);
    free(s.queue.items);
    free(s.sources.items);
    free(s.found.items);
    return rc;
}

void pl_novelty_dispose(pl_novelty *novelty)
{
    free(novelty->chains.items);
    free(novelty->revisions.items);
    free(novelty->common.items);
}
