/* Dropping the replaced revisions that no merge can need any more.
 *
 * In timestamp order, a cut is safe where all before it were replaced by collected commits, so that
 * nothing new can start from them, and all after it that start from before it start from the same
 * ones, whose merged value they have on record. An object that is quiet with several current
 * revisions has no such cut, and keeps what merging those looks at. */
#include "types/custom/prune.h"

#include "types/custom/handover.h"
#include "types/custom/recursive_merge.h"
#include "types/custom/revision.h"

#include <stdlib.h>

typedef struct entry {
    pl_bytes row_id, parents;
    bool is_current;
    bool is_settled; /* Replaced by a collected commit or, if current, made by one. */
} entry;

typedef struct pruner {
    const pl_pruning *pruning;
    pl_arena arena;
    PL_ARRAY(entry) entries;
    pl_buf key;
} pruner;

static pleach_status note_row(pruner *p, pl_cursor *cursor, bool is_current)
{
    const pl_pruning *pruning = p->pruning;
    pl_bytes row_id = pl_bytes_after(pl_cursor_key(cursor), pruning->object_key.size), value;
    pl_revision revision;
    PL_TRY(pl_cursor_value(&value, cursor));
    pl_reader row = pl_reader_of(value), origin = pl_reader_of(row_id);
    pl_reader *settler = is_current ? &origin : &row;
    uint64_t time = pl_read_be(settler, PL_TIME_SIZE), writer = pl_read_be(settler, sizeof writer);
    if (!pl_revision_decode(&revision, row.rest))
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a revision is malformed");
    entry noted = {pl_bytes_of(pl_arena_copy(&p->arena, row_id), row_id.size),
                   pl_bytes_of(pl_arena_copy(&p->arena, revision.parents), revision.parents.size),
                   is_current, pruning->is_collected(pruning->context, writer, time)};
    return noted.row_id.data && noted.parents.data ? PL_PUSH(&p->entries, noted) : PL_NO_MEMORY();
}

static pleach_status note_rows(pruner *p, const pl_tree *tree, bool is_current)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, tree);
    pleach_status rc = pl_cursor_seek(&cursor, p->pruning->object_key);
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, p->pruning->object_key))
        if ((rc = note_row(p, &cursor, is_current)) == PLEACH_OK) rc = pl_cursor_next(&cursor);
    pl_cursor_dispose(&cursor);
    return rc;
}

static int by_row_id(const void *a, const void *b)
{
    return pl_bytes_compare(((const entry *)a)->row_id, ((const entry *)b)->row_id);
}

/* A parent that was pruned earlier is before every cut, whatever its timestamp. */
static size_t count_parents_before(size_t *total, const pruner *p, pl_bytes parents, size_t cut)
{
    size_t before = 0;
    *total = 0;
    for (pl_reader row_ids = pl_reader_of(parents); row_ids.rest.size; ++*total) {
        entry parent = {.row_id = pl_read_sized(&row_ids)};
        before += !bsearch(&parent, p->entries.items + cut, p->entries.count - cut, sizeof parent,
                           by_row_id);
    }
    return before;
}

/* The latest safe cut, as the number of revisions before it. */
static pleach_status find_cut(size_t *out, const pruner *p)
{
    const entry *entries = p->entries.items;
    PL_ARRAY(pl_bytes) crossing = {0}; /* The parents of those that reach across. */
    pleach_status rc = PLEACH_OK;
    size_t limit = 0;
    while (limit < p->entries.count && entries[limit].is_settled && !entries[limit].is_current)
        limit++;
    *out = p->entries.count;
    for (bool safe = limit == *out; !safe && *out && rc == PLEACH_OK;) {
        size_t kept = 0, total;
        rc = PL_PUSH(&crossing, entries[--*out].parents);
        safe = *out <= limit;
        for (size_t i = 0; i < crossing.count; i++) {
            size_t before = count_parents_before(&total, p, crossing.items[i], *out);
            if (!before) continue;
            crossing.items[kept++] = crossing.items[i];
            safe = safe && before == total && pl_bytes_equal(crossing.items[0], crossing.items[i]);
        }
        crossing.count = kept;
    }
    free(crossing.items);
    return rc;
}

/* If the object is quiet, moves the cut up to the oldest revision that reading it looks at. */
static pleach_status tighten_cut(size_t *cut, pruner *p)
{
    const pl_pruning *pruning = p->pruning;
    pl_object_history history = {pruning->state, &pruning->merge_history->tree,
                                 pruning->object_key};
    pl_buf heads = {0};
    pl_memo memo = {0};
    bool quiet = true;
    for (size_t i = 0; i < p->entries.count; i++) {
        quiet = quiet && p->entries.items[i].is_settled;
        if (p->entries.items[i].is_current) pl_buf_put_sized(&heads, p->entries.items[i].row_id);
    }
    pleach_status rc = pl_buf_status(&heads);
    quiet = quiet && heads.size;
    if (quiet && rc == PLEACH_OK)
        rc = pl_recursive_merge(&p->key, &history, pl_buf_bytes(&heads), NULL, &memo);
    while (quiet && rc == PLEACH_OK && *cut < p->entries.count &&
           pl_bytes_compare(p->entries.items[*cut].row_id, pl_buf_bytes(&p->key)) < 0)
        ++*cut;
    pl_draft_dispose(&memo.values);
    pl_buf_dispose(&heads);
    return rc;
}

static pleach_status prune(pruner *p)
{
    size_t cut;
    PL_TRY(note_rows(p, p->pruning->state, true));
    size_t current = p->entries.count;
    if (!current) PL_TRY(pl_handovers_drop(p->pruning->merge_history, p->pruning->object_key));
    for (size_t i = 0; p->pruning->may_wait && i < current; i++)
        if (!p->entries.items[i].is_settled) return PLEACH_OK;
    PL_TRY(note_rows(p, &p->pruning->merge_history->tree, false));
    if (p->entries.count == current) return PLEACH_OK;
    qsort(p->entries.items, p->entries.count, sizeof(entry), by_row_id);
    PL_TRY(find_cut(&cut, p));
    PL_TRY(tighten_cut(&cut, p));
    for (size_t i = 0; i < cut; i++) {
        PL_TRY(pl_buf_assign(&p->key, p->pruning->object_key));
        pl_buf_put_bytes(&p->key, p->entries.items[i].row_id);
        PL_TRY(pl_buf_status(&p->key));
        PL_TRY(pl_draft_delete(p->pruning->merge_history, pl_buf_bytes(&p->key)));
    }
    return PLEACH_OK;
}

pleach_status pl_revisions_prune(const pl_pruning *pruning)
{
    pruner p = {.pruning = pruning};
    pleach_status rc = prune(&p);
    pl_arena_dispose(&p.arena);
    pl_buf_dispose(&p.key);
    free(p.entries.items);
    return rc;
}
