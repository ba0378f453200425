#include "storage/tree/chunker.h"

#include "storage/tree/blob.h"
#include "storage/tree/cache.h"
#include "storage/tree/draft_private.h"
#include "storage/tree/rope.h"
#include "storage/tree/rope_chunker.h"

/* Nodes weigh about 900 bytes, and most stay under half an LMDB page. */
#define LEAST_WEIGHT PL_TUNED(560, 60)
#define MOST_WEIGHT PL_TUNED(1800, 400)
#define MEAN_EXTRA_WEIGHT PL_TUNED(340, 120)
#define LEAST_CHILDREN PL_TUNED(4, 2)

#define MOST_CACHED PL_TUNED(1024, 4) /* The nodes of a bulk load may never be read. */

typedef struct open_node {
    pl_node_writer writer;
    pl_id last_id;
    uint32_t count;
    uint64_t rows;
    size_t weight;
} open_node;

typedef struct chunker {
    pl_kv_txn *tx;
    pl_refcounts *refcounts; /* NULL to compute the root only. */
    uint32_t height;
    size_t made;
    pl_id last_made;
    open_node levels[PL_MAX_LEVELS];
} chunker;

static bool cuts_after(const open_node *node, uint32_t level, size_t entry_weight, pl_bytes key)
{
    if (node->count == PL_MAX_ENTRIES) return true;
    if (node->weight < LEAST_WEIGHT || (level && node->count < LEAST_CHILDREN)) return false;
    if (node->weight >= MOST_WEIGHT) return true;
    /* Each level draws from other bits, or a key that ended one node would end all above it. */
    uint64_t draw = (pl_key_hash(key) >> (level % 4 * 16)) & 0xFFFF;
    return draw * MEAN_EXTRA_WEIGHT < (uint64_t)entry_weight << 16;
}

/* Appends to the open node at `level`, and says whether that completes it. */
static pleach_status append(bool *complete, chunker *cutter, uint32_t level, const pl_entry *entry)
{
    if (level == PL_MAX_LEVELS) return PL_FAIL(PLEACH_ELIMIT, "the tree is too deep");
    open_node *node = &cutter->levels[level];
    pl_bytes key = pl_entry_key(entry);
    size_t weight;
    if (level >= cutter->height) cutter->height = level + 1;
    if (!node->count) pl_node_writer_clear(&node->writer);
    PL_TRY(pl_node_writer_add(&weight, &node->writer, level, entry));
    weight += key.size / 16; /* Shared prefixes are free on disk, but not once decoded. */
    if (level) node->last_id = *entry->id;
    node->weight += weight;
    node->rows += entry->rows;
    node->count++;
    *complete = cuts_after(node, level, weight, key);
    return PLEACH_OK;
}

/* The node goes to the cache too, which spares hashing and decoding it when it is next read. */
static pleach_status offer(chunker *cutter, const pl_id *id, const pl_node_writer *writer)
{
    pl_node *decoded;
    pl_bytes body = pl_buf_bytes(&writer->body);
    if (cutter->made++ < MOST_CACHED) {
        PL_TRY(pl_node_writer_decode(&decoded, writer, id));
        pl_cache_put(pl_kv_cache(cutter->tx->kv), decoded);
        pl_node_release(decoded);
    }
    if (!(body.data = pl_arena_copy(&cutter->refcounts->arena, body))) return PL_NO_MEMORY();
    return pl_refcounts_offer(cutter->refcounts, id, body);
}

/* Ends the open node at `level`, and any above that this completes. */
static pleach_status close_node(chunker *cutter, uint32_t level)
{
    for (bool complete = true; complete; level++) {
        open_node *node = &cutter->levels[level];
        pl_bytes last_key = pl_node_writer_last_key(&node->writer);
        pl_id id;
        pl_object_id(&id, (uint8_t)level, pl_buf_bytes(&node->writer.body));
        cutter->last_made = id;
        if (cutter->refcounts) PL_TRY(offer(cutter, &id, &node->writer));
        pl_entry entry = {.key = last_key.data,
                          .key_size = (uint32_t)last_key.size,
                          .id = &id,
                          .value_size = PL_STORED,
                          .rows = node->rows};
        PL_TRY(append(&complete, cutter, level + 1, &entry));
        node->rows = node->weight = node->count = 0;
    }
    return PLEACH_OK;
}

static pleach_status add_entry(chunker *cutter, uint32_t level, const pl_entry *entry)
{
    bool complete;
    PL_TRY(append(&complete, cutter, level, entry));
    return complete ? close_node(cutter, level) : PLEACH_OK;
}

static pleach_status add_row(chunker *cutter, pl_entry row)
{
    pl_id id;
    if (!pl_entry_is_stored(&row) && row.value_size > PL_MAX_INLINE_VALUE) {
        PL_TRY(pl_entry_is_rope(&row)
                   ? pl_rope_offer(&id, cutter->tx, cutter->refcounts, row.child)
                   : pl_blob_offer(&id, cutter->refcounts, pl_bytes_of(row.value, row.value_size)));
        row.id = &id;
        row.value_size |= PL_STORED;
    } else if (pl_entry_is_stored(&row) && row.id->bytes[0] == PL_PREFIXED) {
        PL_TRY(pl_blob_offer_prefixed(&id, cutter->refcounts, (const void *)row.id));
        row.id = &id;
    }
    return add_entry(cutter, 0, &row);
}

/* A stored subtree would be cut as it was, if it starts where all the levels in it start anew. */
static bool can_reuse(const chunker *cutter, uint32_t parent_level)
{
    for (uint32_t level = 0; level < parent_level; level++)
        if (cutter->levels[level].count) return false;
    return true;
}

static pleach_status add_node(chunker *cutter, const pl_node *node)
{
    for (uint32_t i = 0; i < node->count; i++) {
        const pl_entry *entry = &node->entries[i];
        pl_node *child;
        if (node->level == 0) {
            PL_TRY(add_row(cutter, *entry));
        } else if (!pl_entry_is_stored(entry)) {
            PL_TRY(add_node(cutter, entry->child));
        } else if (can_reuse(cutter, node->level)) {
            PL_TRY(add_entry(cutter, node->level, entry));
        } else {
            PL_TRY(pl_child_load_once(&child, cutter->tx, entry, node->level));
            pleach_status rc = add_node(cutter, child);
            pl_node_release(child);
            PL_TRY(rc);
        }
    }
    return PLEACH_OK;
}

pleach_status pl_drop_single_branches(pl_id *root, pl_kv_txn *tx)
{
    for (bool single = true; single && root->bytes[0] % PL_ROPE;) {
        pl_node *node;
        PL_TRY(pl_node_load(&node, tx, root));
        single = node->count == 1;
        if (single) *root = *node->entries[0].id;
        pl_node_release(node);
    }
    return PLEACH_OK;
}

static pleach_status finish(pl_id *out, chunker *cutter)
{
    *out = (pl_id){{0}};
    for (uint32_t level = 0; level < cutter->height; level++) {
        open_node *node = &cutter->levels[level];
        if (level && level + 1 == cutter->height && node->count == 1) {
            *out = node->last_id;
            bool reused = !pl_id_equal(out, &cutter->last_made);
            return reused ? pl_drop_single_branches(out, cutter->tx) : PLEACH_OK;
        }
        if (node->count) PL_TRY(close_node(cutter, level));
    }
    return PLEACH_OK;
}

static void dispose(chunker *cutter)
{
    for (uint32_t level = 0; level < cutter->height; level++)
        pl_node_writer_dispose(&cutter->levels[level].writer);
}

pleach_status pl_tree_offer(pl_id *out, pl_refcounts *refcounts, const pl_tree *tree)
{
    *out = tree->root;
    if (!tree->draft) return PLEACH_OK;

    chunker cutter = {.tx = refcounts->tx, .refcounts = refcounts};
    pleach_status rc = add_node(&cutter, tree->draft);
    if (rc == PLEACH_OK) rc = finish(out, &cutter);
    dispose(&cutter);
    return rc;
}

pleach_status pl_tree_save(pl_id *root, pl_kv_txn *tx, const pl_tree *tree)
{
    pl_refcounts refcounts = {.tx = tx};
    pl_id saved;
    pleach_status rc = pl_tree_offer(&saved, &refcounts, tree);
    if (rc == PLEACH_OK) rc = pl_refcounts_retain(&refcounts, &saved);
    if (rc == PLEACH_OK) rc = pl_refcounts_release(&refcounts, root);
    if (rc == PLEACH_OK) rc = pl_refcounts_commit(&refcounts);
    if (rc == PLEACH_OK) *root = saved;
    pl_refcounts_dispose(&refcounts);
    return rc;
}

pleach_status pl_tree_check(const pl_tree *tree)
{
    chunker cutter = {.tx = tree->tx};
    pl_cursor cursor;
    pl_id root;
    pl_cursor_init(&cursor, tree);
    pleach_status rc = pl_cursor_seek(&cursor, pl_bytes_of(NULL, 0));
    while (rc == PLEACH_OK && cursor.row) {
        pl_bytes previous = pl_node_writer_last_key(&cutter.levels[0].writer);
        if (cutter.height && pl_bytes_compare(previous, pl_cursor_key(&cursor)) >= 0)
            rc = pl_object_damaged(&tree->root, "has rows out of order");
        if (rc == PLEACH_OK) rc = add_entry(&cutter, 0, cursor.row);
        if (rc == PLEACH_OK) rc = pl_cursor_next(&cursor);
    }
    if (rc == PLEACH_OK) rc = finish(&root, &cutter);
    if (rc == PLEACH_OK && !pl_id_equal(&root, &tree->root))
        rc = pl_object_damaged(&tree->root, "is not the tree that its rows determine");
    pl_cursor_dispose(&cursor);
    dispose(&cutter);
    return rc;
}
