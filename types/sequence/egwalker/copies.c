#include "types/sequence/egwalker/copies.h"

#include "storage/tree/cursor.h"

typedef struct stretch_key {
    uint8_t action[8], last[8];
} stretch_key;

static pl_bytes key_for(stretch_key *room, uint64_t action, uint64_t last)
{
    pl_store_be(room->action, action, sizeof room->action);
    pl_store_be(room->last, last, sizeof room->last);
    return pl_bytes_of(room, sizeof *room);
}

pleach_status pl_copies_add(pl_copies *copies, pl_item *item)
{
    stretch_key key;
    return pl_draft_put(&copies->stretches,
                        key_for(&key, item->action, item->number + item->length - 1),
                        pl_bytes_of((void *)&item, sizeof(pl_item *)));
}

pleach_status pl_copies_find(pl_item **out, uint64_t *length, pl_copies *copies, pl_items *items,
                             uint64_t action, uint64_t number)
{
    stretch_key key;
    pl_cursor cursor;
    pl_item *item = *out = NULL;
    pl_cursor_init(&cursor, &copies->stretches.tree);
    pleach_status rc = pl_cursor_seek(&cursor, key_for(&key, action, number));
    if (rc == PLEACH_OK && pl_cursor_within(&cursor, pl_bytes_of(key.action, sizeof key.action)))
        memcpy((void *)&item, cursor.row->value, sizeof(pl_item *));
    pl_cursor_dispose(&cursor);
    if (!item) return rc;
    if (item->number > number) {
        if (item->number - number < *length) *length = item->number - number;
        return PLEACH_OK;
    }
    while (item->number + item->length <= number)
        item = item->next_piece;
    if (item->number < number) {
        PL_TRY(pl_item_split(items, item, number - item->number));
        item = item->next_piece;
    }
    *out = item;
    return pl_item_split(items, item, *length);
}

pl_item *pl_copies_same_place(pl_item *twin, const pl_item *model)
{
    for (pl_item *place = pl_first_place(twin); place && !place->is_move; place = place->next_place)
        if (place->left_origin == model->left_origin && place->right_origin == model->right_origin)
            return place;
    return NULL;
}

void pl_copies_link(pl_item *twin, pl_item *added)
{
    pl_item *first = pl_first_place(twin), **link = &first;
    uint64_t rank = pl_item_offset(added, PL_ALL_ITEMS);
    while (*link && !(*link)->is_move && pl_item_offset(*link, PL_ALL_ITEMS) > rank)
        link = &(*link)->next_place;
    added->next_place = *link;
    *link = added;
    for (pl_item *place = first; place; place = place->next_place)
        place->first_place = first;
}
