/* Reading a collection by range. An item is one or more rows whose keys start alike. */
#ifndef PL_OBJECT_ITER_H
#define PL_OBJECT_ITER_H

#include "storage/tree/diff.h"
#include "types/object/object.h"

typedef struct pl_iter_class {
    bool over_children; /* Otherwise over the object's data rows. */

    /* Appends the bytes that sort where `key` does among the items. */
    pleach_status (*put_bound)(pl_buf *out, const pleach_value *key);

    /* Fills in the item of the row at the cursor, and says how much of the row's key all its rows
     * share. Setting `repeat` asks to be called for the same item again. */
    pleach_status (*read_item)(pleach_iter *iter, size_t *shared);

    bool (*leaves_out)(const pleach_iter *iter); /* The item in hand. May be NULL. */

    /* In place of all the above, for items that are not in the order of their rows. */
    pleach_status (*next)(bool *found, pleach_iter *iter);
} pl_iter_class;

struct pleach_iter {
    const pl_iter_class *class;
    pleach *db;
    pl_cursor cursor;
    size_t prefix_size; /* What comes before the item's own part of a row key. */
    pl_buf low, high;   /* The keys not read yet are in [low, high). */
    bool reverse, placed, repeat;
    bool is_idle;       /* Between calls, where its program may stay for long. */
    uint64_t placed_at; /* The transaction's count of edits. */
    uint64_t left;

    pleach *before; /* If set, the items that this snapshot has too are left out. */
    pl_diff diff;

    pleach_item item;
    pl_buf key_room, value_room, scratch;
    uint64_t types_left;
    uint64_t first, end; /* Of a list: the indexes not read yet. */
    pl_buf ids;
    uint64_t author_writer;
    char author[PLEACH_MAX_NAME_SIZE + 1];
};

pleach_status pl_iter_open(pleach_iter **out, pleach *db, const char *path, pleach_type type,
                           const pl_iter_class *class, const pleach_range *range);

/* For rows that have a row id for their key, and hold a value. */
extern const pl_iter_class pl_entry_items;

#endif
