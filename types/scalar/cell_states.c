/* Merging two states of a cell by their points. An add stays if both have it, or if one has it and
 * the other never knew of it.
 *
 * That takes the running total where the two parted. A store can be rolled back only between two
 * openings, so the total from which each opening went on is kept in the merge history. So is the
 * total up to which a removal went, but only for the latest removals, or they would fill the
 * store. */
#include "types/scalar/cell_states.h"

#include "types/scalar/terms.h"

#include <stdlib.h>

#define RECENT_REMOVALS 128
#define TRIMS_ONE_IN 32

/* A row's key is a mark, the time for a removal, the hash of the cell's key, and the point's
 * position and salt. Its value is the total. */
static const uint8_t opening_mark[] = {PL_AFTER_ALL, 'p'}, removal_mark[] = {PL_AFTER_ALL, 'r'};

typedef struct point_name {
    uint8_t cell_hash[8], position[8], salt[4];
} point_name;

typedef struct kept_key {
    uint8_t bytes[sizeof removal_mark + PL_TIME_SIZE + sizeof(point_name)];
    size_t size;
} kept_key;

static kept_key key_for(pl_bytes cell_key, pl_point at, uint64_t removed_at)
{
    kept_key key = {.size = sizeof opening_mark + (removed_at ? PL_TIME_SIZE : 0)};
    point_name name;
    memcpy(key.bytes, removed_at ? removal_mark : opening_mark, sizeof opening_mark);
    pl_store_be(key.bytes + sizeof removal_mark, removed_at, PL_TIME_SIZE);
    pl_store_be(name.cell_hash, pl_key_hash(cell_key), sizeof name.cell_hash);
    pl_store_be(name.position, at.position, sizeof name.position);
    pl_store_be(name.salt, at.salt, sizeof name.salt);
    memcpy(key.bytes + key.size, &name, sizeof name);
    key.size += sizeof name;
    return key;
}

static pleach_status read_kept(pl_terms *out, pl_cursor *cursor, uint64_t cell_hash)
{
    pl_bytes whole = pl_cursor_key(cursor), value;
    pl_reader key = pl_reader_of(pl_bytes_after(
        whole, whole.size < sizeof(point_name) ? 0 : whole.size - sizeof(point_name)));
    if (pl_read_be(&key, sizeof cell_hash) != cell_hash) return PLEACH_OK;
    PL_TRY(pl_cursor_value(&value, cursor));
    pl_reader total = pl_reader_of(value);
    pl_term kept = {.at.position = pl_read_be(&key, sizeof kept.at.position)};
    kept.at.salt = (uint32_t)pl_read_be(&key, sizeof kept.at.salt);
    kept.at.total = pl_unzigzag(pl_read_varint(&total));
    if (pl_reader_finished(&key) && pl_reader_finished(&total)) return PL_PUSH(out, kept);
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a counter's total is malformed");
}

static pleach_status load_under(pl_terms *out, const pl_tree *merge_history, pl_bytes prefix,
                                pl_bytes cell_key)
{
    uint64_t cell_hash = pl_key_hash(cell_key);
    pl_cursor cursor;
    pl_cursor_init(&cursor, merge_history);
    pleach_status rc = pl_cursor_seek(&cursor, prefix);
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, prefix))
        if ((rc = read_kept(out, &cursor, cell_hash)) == PLEACH_OK) rc = pl_cursor_next(&cursor);
    pl_cursor_dispose(&cursor);
    return rc;
}

static pleach_status load_openings(pl_terms *out, const pl_tree *merge_history, pl_bytes cell_key)
{
    kept_key any = key_for(cell_key, (pl_point){0}, 0);
    return load_under(out, merge_history,
                      pl_bytes_of(any.bytes, sizeof opening_mark + offsetof(point_name, position)),
                      cell_key);
}

static pleach_status trim_removals(pl_draft *merge_history)
{
    pl_bytes prefix = pl_bytes_of(removal_mark, sizeof removal_mark);
    PL_ARRAY(kept_key) all = {0};
    pl_cursor cursor;
    pl_cursor_init(&cursor, &merge_history->tree);
    pleach_status rc = pl_cursor_seek(&cursor, prefix);
    while (rc == PLEACH_OK && pl_cursor_within(&cursor, prefix)) {
        kept_key key = {.size = sizeof key.bytes};
        pl_reader stored = pl_reader_of(pl_cursor_key(&cursor));
        pl_read_into(&stored, key.bytes, key.size);
        if ((rc = PL_PUSH(&all, key)) == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    pl_cursor_dispose(&cursor);
    for (size_t i = 0; i + RECENT_REMOVALS < all.count && rc == PLEACH_OK; i++)
        rc = pl_draft_delete(merge_history, pl_bytes_of(all.items[i].bytes, all.items[i].size));
    free(all.items);
    return rc;
}

static pl_point last_point(pl_bytes cell)
{
    pl_term last = {0};
    for (pl_reader reader = pl_reader_of(cell); reader.rest.size;)
        last = pl_term_read(&reader);
    return last.at;
}

static pleach_status put_point(pl_draft *merge_history, pl_bytes cell_key, pl_point at,
                               uint64_t removed_at)
{
    uint8_t total[PL_MAX_VARINT];
    kept_key key = key_for(cell_key, at, removed_at);
    size_t size = (size_t)(pl_store_varint(total, pl_zigzag(at.total)) - total);
    return pl_draft_put(merge_history, pl_bytes_of(key.bytes, key.size), pl_bytes_of(total, size));
}

/* A copy may have parted at any opening whose adds the removal took, so those totals last as long
 * as its own. */
static pleach_status keep_removal(pl_draft *merge_history, pl_bytes cell_key, pl_point end,
                                  uint64_t time)
{
    pl_terms kept = {0};
    pleach_status rc = load_openings(&kept, &merge_history->tree, cell_key);
    for (size_t i = 0; i < kept.count && rc == PLEACH_OK; i++) {
        kept_key key = key_for(cell_key, kept.items[i].at, 0);
        if (kept.items[i].at.position > end.position) continue;
        rc = pl_draft_delete(merge_history, pl_bytes_of(key.bytes, key.size));
        if (rc == PLEACH_OK) rc = put_point(merge_history, cell_key, kept.items[i].at, time);
    }
    free(kept.items);
    if (rc == PLEACH_OK) rc = put_point(merge_history, cell_key, end, time);
    bool trims = (pl_key_hash(cell_key) + end.position / 2) % TRIMS_ONE_IN <= kept.count;
    return rc == PLEACH_OK && trims ? trim_removals(merge_history) : rc;
}

pleach_status pl_cell_keep(pl_draft *merge_history, const pl_edit *change, const pl_commit *commit,
                           bool all)
{
    pl_point from = last_point(change->before);
    if (!from.position || from.position == last_point(change->after).position) return PLEACH_OK;
    if (!all && !change->after.size)
        return keep_removal(merge_history, change->key, from, commit->time);
    return all || from.salt != commit->salt ? put_point(merge_history, change->key, from, 0)
                                            : PLEACH_OK;
}

typedef struct merging {
    const pl_cell_states *states;
    pl_cell_merge line; /* For the ancestry. */
    pl_terms cells[2], kept, merged;
    pl_terms points; /* Between which every add is alike in who has it, and who knows of it. */
} merging;

static bool is_known(const merging *m, size_t side, pl_term point)
{
    return m->states->has(m->states->sides[side],
                          pl_load_be(m->line.row_key.data, PL_CELL_KEY_SIZE), pl_term_dot(point));
}

/* The last of `points` before `end` on its line; NULL if there is none. */
static pleach_status find_before(const pl_term **out, const merging *m, const pl_terms *points,
                                 pl_term end)
{
    *out = NULL;
    for (size_t i = points->count; !*out && i-- > 0;) {
        bool leads_there = false;
        if (points->items[i].at.position < end.at.position)
            PL_TRY(pl_term_leads_to(&leads_there, &m->line, points->items[i], end));
        if (leads_there) *out = &points->items[i];
    }
    return PLEACH_OK;
}

static pleach_status add_point(merging *m, pl_term point)
{
    for (size_t i = 0; i < m->points.count; i++)
        if (m->points.items[i].at.position == point.at.position &&
            m->points.items[i].at.salt == point.at.salt)
            return PLEACH_OK;
    return pl_terms_add(&m->points, point, 1);
}

static int by_point(const void *a, const void *b)
{
    return pl_term_compare(a, b);
}

static pleach_status find_points(merging *m)
{
    size_t common = 0;
    PL_TRY(load_openings(&m->kept, m->states->kept, m->states->key));
    PL_TRY(load_under(&m->kept, m->states->kept, pl_bytes_of(removal_mark, sizeof removal_mark),
                      m->states->key));
    for (size_t i = 0; i < m->kept.count; i++)
        if (is_known(m, 0, m->kept.items[i]) && is_known(m, 1, m->kept.items[i]))
            m->kept.items[common++] = m->kept.items[i];
    m->kept.count = common;
    if (common) qsort(m->kept.items, common, sizeof *m->kept.items, by_point);
    for (size_t side = 0; side < 2; side++) {
        PL_TRY(pl_terms_add_cell(&m->cells[side], m->states->cells[side], false));
        for (size_t i = 0; i < m->cells[side].count; i++)
            PL_TRY(add_point(m, m->cells[side].items[i]));
    }
    for (size_t side = 0; side < 2; side++)
        for (size_t i = 0; i < m->cells[side].count; i++) {
            const pl_term *parting;
            PL_TRY(find_before(&parting, m, &m->kept, m->cells[side].items[i]));
            if (parting) PL_TRY(add_point(m, *parting));
        }
    return PLEACH_OK;
}

static pleach_status merge(pl_buf *out, merging *m)
{
    PL_TRY(find_points(m));
    for (size_t i = 0; i < m->points.count; i++) {
        pl_term end = m->points.items[i];
        const pl_term *start;
        bool live[2];
        for (size_t side = 0; side < 2; side++)
            PL_TRY(pl_terms_are_live(&live[side], &m->line, &m->cells[side], end));
        if (live[0] == live[1] ? !live[0] : is_known(m, live[0], end)) continue;
        PL_TRY(find_before(&start, m, &m->points, end));
        if (!start) continue;
        PL_TRY(pl_terms_add(&m->merged, *start, UINT64_MAX));
        PL_TRY(pl_terms_add(&m->merged, end, 1));
    }
    return pl_terms_write(out, &m->merged);
}

pleach_status pl_cell_merge_states(pl_buf *out, const pl_cell_states *states)
{
    merging m = {states, .line = {.row_key = states->row_key, .ancestry = states->ancestry}};
    pleach_status rc = merge(out, &m);
    void *owned[] = {m.cells[0].items, m.cells[1].items, m.kept.items, m.merged.items,
                     m.points.items};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    return rc;
}
