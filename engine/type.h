/* How a data type plugs into the engine, which knows none of them by name. */
#ifndef PL_TYPE_H
#define PL_TYPE_H

#include "storage/bytes.h"

/* A commit of a known writer. The salt tells apart two chains that share a sequence number. */
typedef struct pl_moment {
    uint64_t sequence;
    uint32_t salt;
} pl_moment;

/* A writer's commits form a line, or a tree if its store was once rolled back. */
typedef struct pl_ancestry {
    /* Whether `later` is `earlier` or follows from it. */
    pleach_status (*leads_to)(bool *out, void *context, uint64_t writer, pl_moment earlier,
                              pl_moment later);
    void *context;
} pl_ancestry;

/* An incoming change to a cell. `before` is also the value in the lowest common ancestor. */
typedef struct pl_cell_merge {
    pl_bytes row_key;
    pl_bytes before, ours, after; /* Empty where the cell is absent. */
    pl_ancestry ancestry;
} pl_cell_merge;

typedef struct pl_type {
    const char *name;
    bool nests; /* Its objects have children. */

    /* Whether the type could have written this data row. A tagged row's key comes without its tag.
     * NULL for a type with presence rows only. */
    pleach_status (*check_row)(bool *valid, pl_bytes row_key, pl_bytes value);

    /* Puts the merged cell in `out`. NULL for a type of tagged rows, which merge as a set. */
    pleach_status (*merge)(pl_buf *out, const pl_cell_merge *merge);
} pl_type;

/* Indexed by the number that row keys carry. */
typedef struct pl_types {
    const pl_type *const *by_number;
    size_t count;
} pl_types;

static inline const pl_type *pl_type_find(const pl_types *types, unsigned number)
{
    return number < types->count ? types->by_number[number] : NULL;
}

#endif
