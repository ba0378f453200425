#include "types/scalar/cell.h"

#include "types/scalar/terms.h"

#include <stdlib.h>

bool pl_cell_is_valid(pl_bytes cell)
{
    pl_reader reader = pl_reader_of(cell);
    pl_term before = {0};
    uint64_t balance = 0;
    while (reader.rest.size) {
        pl_term read = pl_term_read(&reader);
        if (!read.weight || pl_term_compare(&before, &read) >= 0) return false;
        balance += read.weight;
        before = read;
    }
    return !reader.failed && balance == 0;
}

uint64_t pl_cell_total(pl_bytes cell)
{
    uint64_t total = 0;
    for (pl_reader reader = pl_reader_of(cell); reader.rest.size;) {
        pl_term read = pl_term_read(&reader);
        total += read.weight * read.at.total;
    }
    return total;
}

/* False if the cell is more than one stretch. */
static bool read_adds(pl_adds *out, pl_bytes cell)
{
    pl_reader reader = pl_reader_of(cell);
    pl_term from = pl_term_read(&reader), to = pl_term_read(&reader);
    *out = (pl_adds){cell.size > 0, from.at, to.at};
    return !cell.size || (pl_reader_finished(&reader) && from.weight == UINT64_MAX &&
                          from.at.position < to.at.position);
}

static pleach_status write_adds(pl_buf *out, pl_adds cell)
{
    pl_term ends[] = {{cell.from, UINT64_MAX}, {cell.to, 1}};
    return pl_terms_write(out, &(pl_terms){ends, cell.are_any ? 2 : 0, 2});
}

pleach_status pl_cell_add(pl_buf *out, pl_bytes cell, pl_dot now, uint64_t amount)
{
    pl_terms sum = {0};
    pl_adds adds;
    if (read_adds(&adds, cell) && adds.from.position < 2 * now.sequence)
        return write_adds(out, pl_adds_extend(adds, now.sequence, now.salt, amount));
    /* A writer that knows of a fork takes a new name, so only another member's doing leads here. */
    pleach_status rc = pl_terms_add_cell(&sum, cell, false);
    pl_term from = sum.count ? sum.items[sum.count - 1] : (pl_term){0};
    pl_term to = {.at = {2 * now.sequence, from.at.total + amount, now.salt}};
    if (rc == PLEACH_OK) rc = pl_terms_add(&sum, from, UINT64_MAX);
    if (rc == PLEACH_OK) rc = pl_terms_add(&sum, to, 1);
    if (rc == PLEACH_OK) rc = pl_terms_write(out, &sum);
    free(sum.items);
    return rc;
}

/* Takes out the adds that lead to `end`, back to where an earlier removal stopped. */
static pleach_status remove_up_to(pl_terms *cell, const pl_cell_merge *merge, pl_term end)
{
    bool live, precedes;
    PL_TRY(pl_terms_are_live(&live, merge, cell, end));
    for (size_t i = cell->count; live && i-- > 0;) {
        pl_term start = cell->items[i];
        bool start_is_live = true;
        PL_TRY(pl_term_leads_to(&precedes, merge, start, end));
        if (precedes) PL_TRY(pl_terms_are_live(&start_is_live, merge, cell, start));
        if (start_is_live) continue;
        PL_TRY(pl_terms_add(cell, start, 1));
        return pl_terms_add(cell, end, UINT64_MAX);
    }
    return PLEACH_OK;
}

pleach_status pl_cell_has_last_add(bool *out, const pl_cell_merge *merge)
{
    pl_terms ours = {0};
    pl_term last = {0};
    *out = false;
    for (pl_reader reader = pl_reader_of(merge->after); reader.rest.size;)
        last = pl_term_read(&reader);
    pleach_status rc = pl_terms_add_cell(&ours, merge->ours, false);
    if (rc == PLEACH_OK && last.at.position) rc = pl_terms_are_live(out, merge, &ours, last);
    free(ours.items);
    return rc;
}

static pleach_status merge_into(pl_terms *cell, const pl_cell_merge *merge)
{
    PL_TRY(pl_terms_add_cell(cell, merge->ours, false));
    if (merge->after.size) {
        PL_TRY(pl_terms_add_cell(cell, merge->after, false));
        return pl_terms_add_cell(cell, merge->before, true);
    }
    for (pl_reader seen = pl_reader_of(merge->before); seen.rest.size;) {
        pl_term end = pl_term_read(&seen);
        if ((int64_t)end.weight > 0) PL_TRY(remove_up_to(cell, merge, end));
    }
    return PLEACH_OK;
}

static bool same_point(pl_point a, pl_point b)
{
    return pl_term_compare(&(pl_term){a, 0}, &(pl_term){b, 0}) == 0;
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
        PL_TRY(pl_term_leads_to(&leads_to_start, merge, (pl_term){before.to, 0},
                                (pl_term){ours.from, 0}));
        PL_TRY(
            pl_term_leads_to(&leads_to_end, merge, (pl_term){before.to, 0}, (pl_term){ours.to, 0}));
    }
    return *merged
               ? write_adds(out, pl_adds_merge_removal(before, ours, leads_to_start, leads_to_end))
               : PLEACH_OK;
}

pleach_status pl_cell_merge_three(pl_buf *out, const pl_cell_merge *merge)
{
    pl_terms cell = {0};
    bool merged;
    PL_TRY(merge_on_line(out, &merged, merge));
    if (merged) return PLEACH_OK;
    pleach_status rc = merge_into(&cell, merge);
    if (rc == PLEACH_OK) rc = pl_terms_write(out, &cell);
    free(cell.items);
    return rc;
}
