#include "types/sequence/egwalker/items.h"

static uint64_t own_count(const pl_item *item, pl_count count)
{
    if (count == PL_ALL_ITEMS) return 1;
    if (count == PL_ACTIVE_ITEMS) return item->is_active;
    return (count == PL_PREPARED ? item->shows_prepared : item->shows_merged) ? item->length : 0;
}

static uint64_t sum_of(const pl_item *subtree, pl_count count)
{
    return subtree ? subtree->sums[count] : 0;
}

static void sum_up(pl_item *item)
{
    for (pl_count count = 0; count < PL_COUNT_KINDS; count++)
        item->sums[count] =
            own_count(item, count) + sum_of(item->child[0], count) + sum_of(item->child[1], count);
}

void pl_item_recount(pl_item *item)
{
    uint64_t change[PL_COUNT_KINDS];
    memcpy(change, item->sums, sizeof change);
    sum_up(item);
    for (pl_count count = 0; count < PL_COUNT_KINDS; count++)
        change[count] = item->sums[count] - change[count];
    while ((item = item->parent))
        for (pl_count count = 0; count < PL_COUNT_KINDS; count++)
            item->sums[count] += change[count];
}

pl_item *pl_item_at(const pl_items *items, pl_count count, uint64_t *offset)
{
    pl_item *item = items->root;
    while (item) {
        uint64_t before = sum_of(item->child[0], count), own = own_count(item, count);
        if (*offset < before) {
            item = item->child[0];
            continue;
        }
        *offset -= before;
        if (*offset < own) break;
        *offset -= own;
        item = item->child[1];
    }
    return item;
}

uint64_t pl_item_offset(const pl_item *item, pl_count count)
{
    uint64_t offset = sum_of(item->child[0], count);
    for (; item->parent; item = item->parent)
        if (item == item->parent->child[1]) offset += item->parent->sums[count] - item->sums[count];
    return offset;
}

pl_item *pl_item_next(const pl_item *item)
{
    pl_item *next = item->child[1];
    while (next && next->child[0])
        next = next->child[0];
    for (; !next && item->parent; item = item->parent)
        if (item == item->parent->child[0]) next = item->parent;
    return next;
}

static void rotate_up(pl_items *items, pl_item *item)
{
    pl_item *parent = item->parent, *above = parent->parent;
    bool side = item == parent->child[1];
    if ((parent->child[side] = item->child[!side])) parent->child[side]->parent = parent;
    item->child[!side] = parent;
    parent->parent = item;
    item->parent = above;
    *(above ? &above->child[parent == above->child[1]] : &items->root) = item;
    sum_up(parent);
    sum_up(item);
}

pleach_status pl_item_add(pl_item **out, pl_items *items, const pl_item *model, pl_item *neighbour,
                          bool after)
{
    pl_item *item = *out = pl_arena_copy(items->arena, pl_bytes_of(model, sizeof *model));
    if (!item) return PL_NO_MEMORY();
    bool side = after;
    for (; neighbour && neighbour->child[side]; side = !after)
        neighbour = neighbour->child[side];
    *(neighbour ? &neighbour->child[side] : &items->root) = item;
    item->parent = neighbour;
    item->child[0] = item->child[1] = NULL;
    memset(item->sums, 0, sizeof item->sums);
    pl_item_recount(item);
    items->random = items->random * 1664525U + 1013904223U;
    item->priority = items->random;
    while (item->parent && item->priority > item->parent->priority)
        rotate_up(items, item);
    return PLEACH_OK;
}

pl_item_end *pl_item_end_of(pl_items *items, pl_item *item)
{
    if (!item->end && (item->end = pl_arena_take(items->arena, sizeof *item->end)))
        item->end->item = item;
    return item->end;
}

static pleach_status split_place(pl_items *items, pl_item *item, uint64_t length)
{
    pl_item model = *item, *rest;
    item->end = NULL;
    model.number += length;
    model.length -= length;
    if (!(model.left_origin = pl_item_end_of(items, item))) return PL_NO_MEMORY();
    item->length = length;
    pl_item_recount(item);
    PL_TRY(pl_item_add(&rest, items, &model, item, true));
    if (rest->end) rest->end->item = rest;
    item->next_piece = rest;
    return PLEACH_OK;
}

pleach_status pl_item_split(pl_items *items, pl_item *item, uint64_t length)
{
    pl_item *first = item->first_place;
    if (length >= item->length) return PLEACH_OK;
    if (!first) return split_place(items, item, length);
    for (pl_item *place = first; place; place = place->next_place)
        PL_TRY(split_place(items, place, length));
    for (const pl_item *place = first; place; place = place->next_place) {
        place->next_piece->first_place = first->next_piece;
        place->next_piece->next_place = place->next_place ? place->next_place->next_piece : NULL;
    }
    return PLEACH_OK;
}
