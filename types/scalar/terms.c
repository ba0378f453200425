#include "types/scalar/terms.h"

pl_term pl_term_read(pl_reader *reader)
{
    pl_term read;
    read.at.position = pl_read_varint(reader);
    read.at.salt = (uint32_t)pl_read_be(reader, sizeof read.at.salt);
    read.at.total = pl_unzigzag(pl_read_varint(reader));
    read.weight = pl_unzigzag(pl_read_varint(reader));
    return read;
}

pleach_status pl_terms_write(pl_buf *out, const pl_terms *cell)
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

int pl_term_compare(const pl_term *a, const pl_term *b)
{
    if (a->at.position != b->at.position) return a->at.position < b->at.position ? -1 : 1;
    if (a->at.salt != b->at.salt) return a->at.salt < b->at.salt ? -1 : 1;
    return (a->at.total > b->at.total) - (a->at.total < b->at.total);
}

pleach_status pl_terms_add(pl_terms *cell, pl_term added, uint64_t weight)
{
    size_t at = 0;
    while (at < cell->count && pl_term_compare(&cell->items[at], &added) < 0)
        at++;
    added.weight = weight;
    if (at == cell->count || pl_term_compare(&cell->items[at], &added) != 0) {
        PL_TRY(PL_PUSH(cell, added));
        memmove(&cell->items[at + 1], &cell->items[at], (cell->count - 1 - at) * sizeof added);
        cell->items[at] = added;
    } else if ((cell->items[at].weight += weight) == 0) {
        memmove(&cell->items[at], &cell->items[at + 1], (--cell->count - at) * sizeof added);
    }
    return PLEACH_OK;
}

pleach_status pl_terms_add_cell(pl_terms *sum, pl_bytes cell, bool negated)
{
    for (pl_reader reader = pl_reader_of(cell); reader.rest.size;) {
        pl_term read = pl_term_read(&reader);
        PL_TRY(pl_terms_add(sum, read, negated ? 0 - read.weight : read.weight));
    }
    return PLEACH_OK;
}

pleach_status pl_term_leads_to(bool *out, const pl_cell_merge *merge, pl_term earlier,
                               pl_term later)
{
    *out = earlier.at.position <= later.at.position;
    if (!*out) return PLEACH_OK;
    return merge->ancestry.leads_to(out, merge->ancestry.context,
                                    pl_load_be(merge->row_key.data, PL_CELL_KEY_SIZE),
                                    pl_term_dot(earlier), pl_term_dot(later));
}

/* The weights from there on then sum to 1. */
pleach_status pl_terms_are_live(bool *out, const pl_cell_merge *merge, const pl_terms *cell,
                                pl_term at)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < cell->count; i++) {
        bool follows;
        PL_TRY(pl_term_leads_to(&follows, merge, at, cell->items[i]));
        if (follows) sum += cell->items[i].weight;
    }
    *out = sum != 0;
    return PLEACH_OK;
}
