#include "types/cell.h"

#include <stdlib.h>

typedef struct point {
    /* Twice the commit's sequence number; one less for the zero that a new cell starts from. */
    uint64_t position;
    uint32_t salt;
    uint64_t total;
    uint64_t weight; /* Signed, as its two's complement. */
} point;

/* Sorted, and without zero weights. */
typedef PL_ARRAY(point) points;

static point read_point(pl_reader *reader)
{
    point read;
    read.position = pl_read_varint(reader);
    read.salt = (uint32_t)pl_read_be(reader, sizeof read.salt);
    read.total = pl_unzigzag(pl_read_varint(reader));
    read.weight = pl_unzigzag(pl_read_varint(reader));
    return read;
}

static pleach_status write_points(pl_buf *out, const points *cell)
{
    pl_buf_truncate(out, 0);
    for (size_t i = 0; i < cell->count; i++) {
        pl_buf_put_varint(out, cell->items[i].position);
        pl_buf_put_be(out, cell->items[i].salt, sizeof cell->items[i].salt);
        pl_buf_put_varint(out, pl_zigzag(cell->items[i].total));
        pl_buf_put_varint(out, pl_zigzag(cell->items[i].weight));
    }
    return pl_buf_status(out);
}

static int compare(const point *a, const point *b)
{
    if (a->position != b->position) return a->position < b->position ? -1 : 1;
    if (a->salt != b->salt) return a->salt < b->salt ? -1 : 1;
    return (a->total > b->total) - (a->total < b->total);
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
        total += read.weight * read.total;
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

pleach_status pl_cell_add(pl_buf *out, pl_bytes cell, pl_moment now, uint64_t amount)
{
    points sum = {0};
    point from = {.position = 2 * now.sequence - 1, .salt = now.salt};
    pleach_status rc = add_cell(&sum, cell, false);
    /* A writer that knows of a fork takes a new name, so its own cell has one end: the last. */
    if (sum.count) from = sum.items[sum.count - 1];
    point to = {.position = 2 * now.sequence, .salt = now.salt, .total = from.total + amount};
    if (rc == PLEACH_OK) rc = add_point(&sum, from, UINT64_MAX);
    if (rc == PLEACH_OK) rc = add_point(&sum, to, 1);
    if (rc == PLEACH_OK) rc = write_points(out, &sum);
    free(sum.items);
    return rc;
}

static pleach_status leads_to(bool *out, const pl_cell_merge *merge, point earlier, point later)
{
    *out = earlier.position <= later.position;
    if (!*out) return PLEACH_OK;
    return merge->ancestry.leads_to(out, merge->ancestry.context,
                                    pl_load_be(merge->row_key.data, PL_CELL_KEY_SIZE),
                                    (pl_moment){(earlier.position + 1) / 2, earlier.salt},
                                    (pl_moment){(later.position + 1) / 2, later.salt});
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
    if (rc == PLEACH_OK && last.position) rc = is_live(out, merge, &ours, last);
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

pleach_status pl_cell_merge_three(pl_buf *out, const pl_cell_merge *merge)
{
    points cell = {0};
    pleach_status rc = merge_into(&cell, merge);
    if (rc == PLEACH_OK) rc = write_points(out, &cell);
    free(cell.items);
    return rc;
}
