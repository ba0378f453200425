#include "storage/tree/cursor.h"
#include "storage/tree/blob.h"
#include "storage/tree/cache.h"
#include "storage/tree/rope_node.h"

#define CACHE_LINE 64
#define PREFETCHED_LINES 24

void pl_cursor_init(pl_cursor *cursor, const pl_tree *tree)
{
    cursor->tree = tree;
    cursor->row = NULL;
    cursor->depth = 0;
    cursor->large_value = (pl_buf){0};
}

void pl_cursor_reuse(pl_cursor *cursor, const pl_tree *tree)
{
    cursor->tree = tree;
    cursor->row = NULL;
}

static void cut_path(pl_cursor *cursor, uint32_t depth)
{
    while (cursor->depth > depth) {
        pl_frame *frame = &cursor->path[--cursor->depth];
        if (frame->held) pl_node_release(frame->node);
    }
}

void pl_cursor_dispose(pl_cursor *cursor)
{
    cut_path(cursor, 0);
    pl_buf_dispose(&cursor->large_value);
    cursor->row = NULL;
}

static pleach_status load_child(pl_node **out, pl_kv_txn *tx, const pl_entry *entry, uint32_t level,
                                bool remembers)
{
    *out = NULL;
    if (entry->id->bytes[0] != level - 1) return pl_object_damaged(entry->id, "is out of place");
    PL_TRY((remembers ? pl_node_load : pl_node_load_once)(out, tx, entry->id));
    if (!pl_is_rope_kind(entry->id->bytes[0])) return PLEACH_OK;
    pl_entry sum = pl_rope_entry_for(*out);
    if (sum.rows == entry->rows && sum.bytes == entry->bytes && sum.utf16 == entry->utf16)
        return PLEACH_OK;
    pl_node_release(*out);
    *out = NULL;
    return pl_object_damaged(entry->id, "has the wrong length");
}

pleach_status pl_child_load(pl_node **out, pl_kv_txn *tx, const pl_entry *entry, uint32_t level)
{
    return load_child(out, tx, entry, level, true);
}

pleach_status pl_child_load_once(pl_node **out, pl_kv_txn *tx, const pl_entry *entry,
                                 uint32_t level)
{
    return load_child(out, tx, entry, level, false);
}

/* Puts the node that `entry`, of a branch at `level`, refers to at `depth` of the path. One that is
 * there already is kept, so that nearby seeks do not go to the cache. */
static pleach_status enter(pl_cursor *cursor, uint32_t depth, const pl_entry *entry, uint32_t level)
{
    pl_frame *frame = &cursor->path[depth], entered = {.held = pl_entry_is_stored(entry)};
    if (depth < cursor->depth &&
        (entered.held ? frame->held && pl_id_equal(&frame->node->stored.id, entry->id)
                      : !frame->held && frame->node == entry->child))
        return PLEACH_OK;
    if (entered.held)
        PL_TRY(pl_child_load(&entered.node, cursor->tree->tx, entry, level));
    else
        entered.node = entry->child;
    /* A search would otherwise wait for each of these in turn. */
    for (size_t line = 0; line < PREFETCHED_LINES; line++)
        __builtin_prefetch((const char *)entered.node + line * CACHE_LINE);
    cut_path(cursor, depth);
    *frame = entered;
    cursor->depth = depth + 1;
    return PLEACH_OK;
}

static pleach_status enter_child(pl_cursor *cursor, uint32_t depth)
{
    const pl_frame *parent = &cursor->path[depth];
    return enter(cursor, depth + 1, &parent->node->entries[parent->at], parent->node->level);
}

/* Leaves the path at the leaf where `key` belongs, perhaps just past its last row. */
static pleach_status descend(pl_cursor *cursor, pl_bytes key)
{
    const pl_tree *tree = cursor->tree;
    pl_entry root = {.id = &tree->root, .value_size = PL_STORED};
    cursor->row = NULL;
    if (tree->draft) {
        root = (pl_entry){.child = tree->draft};
    } else if (pl_id_is_empty(&tree->root)) {
        cut_path(cursor, 0);
        return PLEACH_OK;
    }
    PL_TRY(enter(cursor, 0, &root, tree->root.bytes[0] + 1U));
    for (uint32_t depth = 0;; depth++) {
        pl_frame *frame = &cursor->path[depth];
        /* An operation seeks one place several times. */
        frame->at = pl_node_search_near(frame->node, key, frame->at);
        if (frame->node->level == 0) {
            cut_path(cursor, depth + 1);
            return PLEACH_OK;
        }
        if (frame->at == frame->node->count) frame->at--;
        PL_TRY(enter_child(cursor, depth));
    }
}

static pleach_status step(pl_cursor *cursor, bool forward)
{
    uint32_t depth = cursor->depth;
    pl_frame *frame;
    cursor->row = NULL;
    do {
        if (depth == 0) return PLEACH_OK;
        frame = &cursor->path[--depth];
    } while (forward ? frame->at + 1 >= frame->node->count : frame->at == 0);
    frame->at = forward ? frame->at + 1 : frame->at - 1;
    while (frame->node->level) {
        PL_TRY(enter_child(cursor, depth));
        frame = &cursor->path[++depth];
        frame->at = forward ? 0 : frame->node->count - 1;
    }
    cursor->row = &frame->node->entries[frame->at];
    return PLEACH_OK;
}

pleach_status pl_cursor_next(pl_cursor *cursor)
{
    return step(cursor, true);
}

pleach_status pl_cursor_previous(pl_cursor *cursor)
{
    return step(cursor, false);
}

pleach_status pl_cursor_seek(pl_cursor *cursor, pl_bytes key)
{
    PL_TRY(descend(cursor, key));
    if (!cursor->depth) return PLEACH_OK;
    const pl_frame *leaf = &cursor->path[cursor->depth - 1];
    if (leaf->at == leaf->node->count) return step(cursor, true);
    cursor->row = &leaf->node->entries[leaf->at];
    return PLEACH_OK;
}

/* The cursor's leaf, if `key` is after its first row and not after its last. */
static pl_frame *search_own_leaf(pl_cursor *cursor, pl_bytes key)
{
    pl_frame *leaf = cursor->row ? &cursor->path[cursor->depth - 1] : NULL;
    uint32_t at = leaf ? pl_node_search(leaf->node, key) : 0;
    if (!at || at == leaf->node->count) return NULL;
    leaf->at = at;
    return leaf;
}

pleach_status pl_cursor_shift(pl_cursor *cursor, pl_bytes key)
{
    const pl_frame *leaf = search_own_leaf(cursor, key);
    if (!leaf) return pl_cursor_seek(cursor, key);
    cursor->row = &leaf->node->entries[leaf->at];
    return PLEACH_OK;
}

pleach_status pl_cursor_shift_before(pl_cursor *cursor, pl_bytes key)
{
    return search_own_leaf(cursor, key) ? step(cursor, false) : pl_cursor_seek_before(cursor, key);
}

pleach_status pl_cursor_seek_before(pl_cursor *cursor, pl_bytes key)
{
    PL_TRY(descend(cursor, key));
    return step(cursor, false);
}

uint64_t pl_cursor_rank(const pl_cursor *cursor)
{
    uint64_t rank = 0;
    for (uint32_t depth = 0; depth < cursor->depth; depth++)
        for (uint32_t i = 0; i < cursor->path[depth].at; i++)
            rank += cursor->path[depth].node->entries[i].rows;
    return rank;
}

pleach_status pl_cursor_value(pl_bytes *out, pl_cursor *cursor)
{
    const pl_entry *row = cursor->row;
    *out = pl_bytes_of(row->value, row->value_size);
    if (pl_entry_is_rope(row)) out->size = 0;
    if (!pl_entry_is_stored(row) || pl_entry_is_rope(row)) return PLEACH_OK;
    pleach_status rc =
        pl_blob_read(&cursor->large_value, cursor->tree->tx, row->id, row->value_size & ~PL_STORED);
    *out = pl_buf_bytes(&cursor->large_value);
    return rc;
}

pleach_status pl_cursor_get(pl_bytes *out, pl_cursor *cursor, pl_bytes key)
{
    *out = pl_bytes_of(NULL, 0);
    PL_TRY(pl_cursor_seek(cursor, key));
    if (!cursor->row || !pl_bytes_equal(pl_cursor_key(cursor), key)) return PLEACH_OK;
    return pl_cursor_value(out, cursor);
}

pleach_status pl_tree_rows(uint64_t *out, const pl_tree *tree)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, tree);
    pleach_status rc = descend(&cursor, pl_bytes_of(NULL, 0));
    *out = 0;
    for (uint32_t i = 0; rc == PLEACH_OK && cursor.depth && i < cursor.path[0].node->count; i++)
        *out += cursor.path[0].node->entries[i].rows;
    pl_cursor_dispose(&cursor);
    return rc;
}
