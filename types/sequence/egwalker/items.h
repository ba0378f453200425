/* The elements of a sequence while its history is replayed, removed ones included, in a treap that
 * finds them by any of their counts. An item is a stretch of elements that share a past. */
#ifndef PL_EGWALKER_ITEMS_H
#define PL_EGWALKER_ITEMS_H

#include "storage/base/arena.h"

typedef enum pl_count {
    PL_ALL_ITEMS,
    PL_ACTIVE_ITEMS, /* Those that the version being prepared has, removed or not. */
    PL_PREPARED,     /* Elements that show in the version being prepared. */
    PL_MERGED,       /* Elements that show once all events so far are merged. */
    PL_COUNT_KINDS
} pl_count;

/* Stands for an item's last element, whichever piece that ends up in. */
typedef struct pl_item_end {
    struct pl_item *item;
} pl_item_end;

typedef struct pl_item {
    struct pl_item *child[2], *parent;
    uint64_t sums[PL_COUNT_KINDS];
    uint32_t priority;
    uint32_t removals; /* In the version being prepared. */
    uint32_t copies;   /* Of its action that have inserted it, in that version. */
    bool is_active, is_removed, is_move;
    bool shows_prepared, shows_merged;
    uint64_t length;

    const struct pl_event *event;
    uint64_t action, number;  /* As in its op, for its own first element. */
    pl_item_end *left_origin; /* NULL for the start. */
    struct pl_item *right_origin;
    pl_item_end *end;
    struct pl_item *next_piece;

    /* An element has an item in each place that a copy of its action has put it in, the last place
     * first, and then one for each move. Those items are of one length. */
    struct pl_item *first_place, *next_place;
    pl_bytes text; /* Set only to bring it back. */
    const struct pl_stamp *origin;
    struct pl_lent_labels *labels;
} pl_item;

static inline pl_item *pl_first_place(pl_item *item)
{
    return item->first_place ? item->first_place : item;
}

typedef struct pl_items {
    pl_arena *arena;
    pl_item *root;
    uint32_t random;
} pl_items;

/* The item that holds `*offset`, which becomes the offset inside it. NULL beyond the end. */
pl_item *pl_item_at(const pl_items *items, pl_count count, uint64_t *offset);
uint64_t pl_item_offset(const pl_item *item, pl_count count);
pl_item *pl_item_next(const pl_item *item);

/* Call after changing what an item counts for. */
void pl_item_recount(pl_item *item);

/* Adds a copy of `model` on one side of `neighbour`, or as the first item if that is NULL. */
pleach_status pl_item_add(pl_item **out, pl_items *items, const pl_item *model, pl_item *neighbour,
                          bool after);

/* Leaves `item`, in all its places, with its first `length` elements, if it has more. */
pleach_status pl_item_split(pl_items *items, pl_item *item, uint64_t length);

/* NULL if there is no memory. */
pl_item_end *pl_item_end_of(pl_items *items, pl_item *item);

#endif
