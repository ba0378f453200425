/* A counter's cell, decoded: a sum of points, each with a weight. */
#ifndef PL_SCALAR_TERMS_H
#define PL_SCALAR_TERMS_H

#include "types/scalar/adds.h"
#include "types/scalar/cell.h"

typedef struct pl_term {
    pl_point at;
    uint64_t weight; /* Signed, as its two's complement. */
} pl_term;

/* Sorted, and without zero weights. */
typedef PL_ARRAY(pl_term) pl_terms;

static inline pl_dot pl_term_dot(pl_term term)
{
    return (pl_dot){(term.at.position + 1) / 2, term.at.salt};
}

pl_term pl_term_read(pl_reader *reader);
pleach_status pl_terms_write(pl_buf *out, const pl_terms *cell);
int pl_term_compare(const pl_term *a, const pl_term *b);

pleach_status pl_terms_add(pl_terms *cell, pl_term added, uint64_t weight);
pleach_status pl_terms_add_cell(pl_terms *sum, pl_bytes cell, bool negated);

/* Of `merge`, these two use the writer and the ancestry. */
pleach_status pl_term_leads_to(bool *out, const pl_cell_merge *merge, pl_term earlier,
                               pl_term later);

/* Whether the add that led to `at` is in the cell. */
pleach_status pl_terms_are_live(bool *out, const pl_cell_merge *merge, const pl_terms *cell,
                                pl_term at);

#endif
