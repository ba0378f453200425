#include "types/cell.h"

#include "types/adds.h"

#include <stdlib.h>

typedef struct point {
    pl_point at;
    uint64_t weight; /* Signed, as its two's complement. */
} point;

/* Sorted, and without zero weights. */
typedef PL_ARRAY(point) points;

static point read_point(pl_reader *reader)
{
    point read;
    read.at.position = pl_read_varint(reader);
    read.at.salt = (uint32_t)pl_read_be(reader, sizeof read.at.salt);
    read.at.total = pl_unzigzag(pl_read_varint(reader));
    read.weight = pl_unzigzag(pl_read_varint(reader));
    return read;
}

static pleach_status write_points(pl_buf *out, const points *cell)
{
    pl_buf_truncate(out, 0);
    for (size_t i = 0; i < cell->count; i++) {
        pl_buf_put_varint(out, cell->items[i].at.position);
        pl_buf_put_be(out, cell->items[i].at.salt, sizeof cell->items[i].at.salt);
        pl_buf_put_varint(out, pl_zigzag(cell->items[i].at.total));
        pl_buf_put_varint(out, pl_zigzag(cell->items[i].weight));
    }
    return pl_buf_status(out);
}

static int compare(const point *a, const point *b)
{
    if (a->at.position != b->at.position) return a->at.position < b->at.position ? -1 : 1;
    if (a->at.salt != b->at.salt) return a->at.salt < b->at.salt ? -1 : 1;
    return (a->at.total > b->at.total) - (a->at.total < b->at.total);
}

bool pl_cell_is_valid(pl_bytes cell)
{
    pl_reader reader = pl_reader_of(cell);
    point before = {0};
    uint64_t balance = 0;
    while (reader.rest.size) {
        point read = read_point(&reader);
        if (!read.weight || compare(&before, &read) >= 0) return false;
        balance += read.weight;
        before = read;
    }
    return !reader.failed && balance == 0;
}

uint64_t pl_cell_total(pl_bytes cell)
{
    uint64_t total = 0;
    for (pl_reader reader = pl_reader_of(cell); reader.rest.size;) {
        point read = read_point(&reader);
        total += read.weight * read.at.total;
    }
    return total;
}

static pleach_status add_point(points *cell, point added, uint64_t weight)
{
    size_t at = 0;
    while (at < cell->count && compare(&cell->items[at], &added) < 0)
        at++;
    added.weight = weight;
    if (at == cell->count || compare(&cell->items[at], &added) != 0) {
        PL_TRY(PL_PUSH(cell, added));
        memmove(&cell->items[at + 1], &cell->items[at], (cell->count - 1 - at) * sizeof added);
        cell->items[at] = added;
    } else if ((cell->items[at].weight += weight) == 0) {
        memmove(&cell->items[at], &cell->items[at + 1], (--cell->count - at) * sizeof added);
    }
    return PLEACH_OK;
}

static pleach_status add_cell(points *sum, pl_bytes cell, bool negated)
{
    for (pl_reader reader = pl_reader_of(cell); reader.rest.size;) {
        point read = read_point(&reader);
        PL_TRY(add_point(sum, read, negated ? 0 - read.weight : read.weight));
    }
    return PLEACH_OK;
}

/* False if the cell is more than one stretch. */
static bool read_adds(pl_adds *out, pl_bytes cell)
{
    pl_reader reader = pl_reader_of(cell);
    point from = read_point(&reader), to = read_point(&reader);
    *out = (pl_adds){cell.size > 0, from.at, to.at};
    return !cell.size || (pl_reader_finished(&reader) && from.weight == UINT64_MAX &&
                          from.at.position < to.at.position);
}

static pleach_status write_adds(pl_buf *out, pl_adds cell)
{
    point ends[] = {{cell.from, UINT64_MAX}, {cell.to, 1}};
    return write_points(out, &(points){ends, cell.are_any ? 2 : 0, 2});
}

pleach_status pl_cell_add(pl_buf *out, pl_bytes cell, pl_moment now, uint64_t amount)
{
    points sum = {0};
    pl_adds adds;
    if (read_adds(&adds, cell) && adds.from.position < 2 * now.sequence)
        return write_adds(out, pl_adds_extend(adds, now.sequence, now.salt, amount));
    /* A writer that knows of a fork takes a new name, so only another member's doing leads here. */
    pleach_status rc = add_cell(&sum, cell, false);
    point from = sum.count ? sum.items[sum.count - 1] : (point){0};
    point to = {.at = {2 * now.sequence, from.at.total + amount, now.salt}};
    if (rc == PLEACH_OK) rc = add_point(&sum, from, UINT64_MAX);
    if (rc == PLEACH_OK) rc = add_point(&sum, to, 1);
    if (rc == PLEACH_OK) rc = write_points(out, &sum);
    free(sum.items);
    return rc;
}

static pleach_status leads_to(bool *out, const pl_cell_merge *merge, point earlier, point later)
{
    *out = earlier.at.position <= later.at.position;
    if (!*out) return PLEACH_OK;
    return merge->ancestry.leads_to(out, merge->ancestry.context,
                                    pl_load_be(merge->row_key.data, PL_CELL_KEY_SIZE),
                                    (pl_moment){(earlier.at.position + 1) / 2, earlier.at.salt},
                                    (pl_moment){(later.at.position + 1) / 2, later.at.salt});
}

/* Whether the add that led to `at` is in the cell: the weights from there on then sum to 1. */
static pleach_status is_live(bool *out, const pl_cell_merge *merge, const points *cell, point at)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < cell->count; i++) {
        bool follows;
        PL_TRY(leads_to(&follows, merge, at, cell->items[i]));
        if (follows) sum += cell->items[i].weight;
    }
    *out = sum != 0;
    return PLEACH_OK;
}

/* Takes out the adds that lead to `end`, back to where an earlier removal stopped. */
static pleach_status remove_up_to(points *cell, const pl_cell_merge *merge, point end)
{
    bool live, precedes;
    PL_TRY(is_live(&live, merge, cell, end));
    for (size_t i = cell->count; live && i-- > 0;) {
        point start = cell->items[i];
        bool start_is_live = true;
        PL_TRY(leads_to(&precedes, merge, start, end));
        if (precedes) PL_TRY(is_live(&start_is_live, merge, cell, start));
        if (start_is_live) continue;
        PL_TRY(add_point(cell, start, 1));
        return add_point(cell, end, UINT64_MAX);
    }
    return PLEACH_OK;
}

pleach_status pl_cell_has_last_add(bool *out, const pl_cell_merge *merge)
{
    points ours = {0};
    point last = {0};
    *out = false;
    for (pl_reader reader = pl_reader_of(merge->after); reader.rest.size;)
        last = read_point(&reader);
    pleach_status rc = add_cell(&ours, merge->ours, false);
    if (rc == PLEACH_OK && last.at.position) rc = is_live(out, merge, &ours, last);
    free(ours.items);
    return rc;
}

static pleach_status merge_into(points *cell, const pl_cell_merge *merge)
{
    PL_TRY(add_cell(cell, merge->ours, false));
    if (merge->after.size) {
        PL_TRY(add_cell(cell, merge->after, false));
        return add_cell(cell, merge->before, true);
    }
    for (pl_reader seen = pl_reader_of(merge->before); seen.rest.size;) {
        point end = read_point(&seen);
        if ((int64_t)end.weight > 0) PL_TRY(remove_up_to(cell, merge, end));
    }
    return PLEACH_OK;
}

static bool same_point(pl_point a, pl_point b)
{
    return compare(&(point){a, 0}, &(point){b, 0}) == 0;
}

/* Leaves `*merged` false if the three cells do not lie on one line. */
static pleach_status merge_on_line(pl_buf *out, bool *merged, const pl_cell_merge *merge)
{
    pl_adds before, ours, after;
    bool leads_to_start = false, leads_to_end = false;
    *merged = read_adds(&before, merge->before) && read_adds(&ours, merge->ours) &&
              read_adds(&after, merge->after);
    if (*merged && after.are_any) {
        pl_adds result = pl_adds_merge_add(before, ours, after);
        *merged = result.from.position < result.to.position &&
                  (before.are_any ? same_point(before.from, after.from) &&
                                        (!ours.are_any || same_point(before.to, ours.to))
                                  : !ours.are_any);
        return *merged ? write_adds(out, result) : PLEACH_OK;
    }
    if (*merged && ours.are_any) {
        PL_TRY(leads_to(&leads_to_start, merge, (point){before.to, 0}, (point){ours.from, 0}));
        PL_TRY(leads_to(&leads_to_end, merge, (point){before.to, 0}, (point){ours.to, 0}));
    }
    return *merged
               ? write_adds(out, pl_adds_merge_removal(before, ours, leads_to_start, leads_to_end))
               : PLEACH_OK;
}

pleach_status pl_cell_merge_three(pl_buf *out, const pl_cell_merge *merge)
{
    points cell = {0};
    bool merged;
    PL_TRY(merge_on_line(out, &merged, merge));
    if (merged) return PLEACH_OK;
    pleach_status rc = merge_into(&cell, merge);
    if (rc == PLEACH_OK) rc = write_points(out, &cell);
    free(cell.items);
    return rc;
}
