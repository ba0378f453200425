/* A counter's cell whose adds lie on one line, as they always do unless its writer has forked. It
 * is then two running totals: where the live adds start, and where they end. tests/tools/prove.sh
 * proves these functions, so they take no pointers and call nothing. */
#ifndef PL_SCALAR_ADDS_H
#define PL_SCALAR_ADDS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct pl_point {
    /* Twice the commit's sequence number; one less for the zero that a new cell starts from. */
    uint64_t position;
    uint64_t total;
    uint32_t salt;
} pl_point;

typedef struct pl_adds {
    bool are_any;
    pl_point from, to;
} pl_adds;

/* After the writer's own add, in its commit `sequence`. */
pl_adds pl_adds_extend(pl_adds cell, uint64_t sequence, uint32_t salt, uint64_t amount);

/* An add that took the writer's cell from `before` to `after`. */
pl_adds pl_adds_merge_add(pl_adds before, pl_adds ours, pl_adds after);

/* A removal of `before`, with whether its last add leads to the start and to the end of ours. */
pl_adds pl_adds_merge_removal(pl_adds before, pl_adds ours, bool leads_to_start, bool leads_to_end);

#endif
