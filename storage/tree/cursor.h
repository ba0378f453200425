/* The persistent Merkle tree of rows, and reading it. */
#ifndef PL_TREE_CURSOR_H
#define PL_TREE_CURSOR_H

#include "storage/lmdb/kv.h"
#include "storage/lmdb/kv_txn.h"
#include "storage/tree/node.h"

/* One version of the tree, valid while `tx` is. */
typedef struct pl_tree {
    pl_kv_txn *tx;
    pl_id root;
    pl_node *draft; /* If set, the root instead: a node that is not stored yet. */
} pl_tree;

typedef struct pl_frame {
    pl_node *node;
    uint32_t at;
    bool held; /* The node is a stored one, and this is a reference to it. */
} pl_frame;

/* A position in a tree. After a draft changes, only seeking is allowed. Keys and values are
 * borrowed until the cursor next moves. */
typedef struct pl_cursor {
    const pl_tree *tree;
    const pl_entry *row; /* NULL beyond either end. */
    uint32_t depth;
    pl_buf large_value;
    pl_frame path[PL_MAX_LEVELS];
} pl_cursor;

void pl_cursor_init(pl_cursor *cursor, const pl_tree *tree);
void pl_cursor_dispose(pl_cursor *cursor);

/* Moves one that is {0} or has been used to another tree. It keeps the nodes that it holds. */
void pl_cursor_reuse(pl_cursor *cursor, const pl_tree *tree);

pleach_status pl_cursor_seek(pl_cursor *cursor, pl_bytes key); /* The first row at or after it. */
pleach_status pl_cursor_seek_before(pl_cursor *cursor, pl_bytes key); /* The last row before it. */

/* The same two, but cheaper for a key that is near. The tree must not have changed meanwhile. */
pleach_status pl_cursor_shift(pl_cursor *cursor, pl_bytes key);
pleach_status pl_cursor_shift_before(pl_cursor *cursor, pl_bytes key);

pleach_status pl_cursor_next(pl_cursor *cursor);
pleach_status pl_cursor_previous(pl_cursor *cursor);
pleach_status pl_cursor_value(pl_bytes *out, pl_cursor *cursor); /* Empty for a rope. */

/* The value of exactly `key`; NULL `data` if there is none. */
pleach_status pl_cursor_get(pl_bytes *out, pl_cursor *cursor, pl_bytes key);

/* How many rows come before the one at the cursor. */
uint64_t pl_cursor_rank(const pl_cursor *cursor);

static inline pl_bytes pl_cursor_key(const pl_cursor *cursor)
{
    return pl_entry_key(cursor->row);
}

static inline bool pl_cursor_within(const pl_cursor *cursor, pl_bytes prefix)
{
    return cursor->row && pl_bytes_start_with(pl_cursor_key(cursor), prefix);
}

static inline bool pl_cursor_is_at(const pl_cursor *cursor, pl_bytes key)
{
    return cursor->row && pl_bytes_equal(pl_cursor_key(cursor), key);
}

pleach_status pl_tree_rows(uint64_t *out, const pl_tree *tree);

/* The stored child of a branch whose kind is `level`. */
pleach_status pl_child_load(pl_node **out, pl_kv_txn *tx, const pl_entry *entry, uint32_t level);
pleach_status pl_child_load_once(pl_node **out, pl_kv_txn *tx, const pl_entry *entry,
                                 uint32_t level);

#endif
