#include "storage/tree/rope_chunker.h"

#include "storage/base/compress.h"
#include "storage/tree/chunker.h"
#include "storage/tree/draft_private.h"
#include "storage/tree/rope.h"
#include "storage/tree/rope_node.h"

/* Chunks come to about 2 KiB before compression, and branches to about 20 children. */
#define LEAST_CHUNK PL_TUNED(512, 3)
#define LONG_CHUNK PL_TUNED(2816, 12)
#define LEAST_CHILDREN PL_TUNED(8, 2)
#define MOST_CHILDREN PL_TUNED(40, 5)
#define CHILDREN_ODDS PL_TUNED(12, 3)

typedef struct open_branch {
    pl_buf body;
    pl_entry sum;
    pl_id last_id;
    uint32_t count;
} open_branch;

typedef struct rope_chunker {
    pl_kv_txn *tx;
    pl_refcounts *refcounts;
    pl_id last_made;
    uint64_t hash;
    size_t size;
    uint8_t chunk[1 + PL_MAX_ROPE_CHUNK]; /* As a plain leaf's body. */
    uint32_t height;
    open_branch levels[PL_MAX_LEVELS]; /* From 1. */
} rope_chunker;

static pleach_status offer(rope_chunker *cutter, uint32_t level, pl_bytes body)
{
    uint8_t compressed[1 + PL_MAX_ROPE_CHUNK] = {PL_ROPE_COMPRESSED};
    pl_object_id(&cutter->last_made, (uint8_t)(PL_ROPE + level), body);
    if (!cutter->refcounts) return PLEACH_OK;
    if (!level && body.size > LEAST_CHUNK) {
        size_t size = body.size - 2;
        PL_TRY(pl_compress(compressed + 1, &size, pl_bytes_after(body, 1)));
        if (size) body = pl_bytes_of(compressed, 1 + size);
    }
    if (!(body.data = pl_arena_copy(&cutter->refcounts->arena, body))) return PL_NO_MEMORY();
    return pl_refcounts_offer(cutter->refcounts, &cutter->last_made, body);
}

static pleach_status add_child(rope_chunker *cutter, uint32_t level, pl_entry child);

static pleach_status close_branch(rope_chunker *cutter, uint32_t level)
{
    open_branch *branch = &cutter->levels[level];
    pl_entry sum = branch->sum;
    PL_TRY(offer(cutter, level, pl_buf_bytes(&branch->body)));
    sum.id = &cutter->last_made;
    branch->body.size = 0;
    *branch = (open_branch){.body = branch->body};
    return add_child(cutter, level + 1, sum);
}

static pleach_status add_child(rope_chunker *cutter, uint32_t level, pl_entry child)
{
    if (level == PL_MAX_LEVELS) return PL_FAIL(PLEACH_ELIMIT, "a rope is too deep");
    open_branch *branch = &cutter->levels[level];
    if (level > cutter->height) cutter->height = level;
    pl_rope_child_write(&branch->body, &child);
    PL_TRY(pl_buf_status(&branch->body));
    pl_rope_count_in(&branch->sum, &child);
    branch->last_id = *child.id;
    bool complete = ++branch->count == MOST_CHILDREN ||
                    (branch->count >= LEAST_CHILDREN && child.id->bytes[31] % CHILDREN_ODDS == 0);
    return complete ? close_branch(cutter, level) : PLEACH_OK;
}

static pleach_status close_leaf(rope_chunker *cutter)
{
    pl_entry sum = pl_rope_piece(pl_bytes_of(cutter->chunk + 1, cutter->size));
    PL_TRY(offer(cutter, 0, pl_bytes_of(cutter->chunk, 1 + cutter->size)));
    sum.id = &cutter->last_made;
    cutter->size = 0;
    cutter->hash = 0;
    return add_child(cutter, 1, sum);
}

static uint64_t scatter(uint8_t byte)
{
    uint64_t mixed = (byte + 1U) * 0x9E3779B97F4A7C15U;
    return (mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9U;
}

static pleach_status add_text(rope_chunker *cutter, pl_bytes text)
{
    for (size_t at = 0; at < text.size;) {
        for (size_t end = at + pl_utf8_width(text.data[at]); at < end; at++) {
            cutter->chunk[++cutter->size] = text.data[at];
            cutter->hash = (cutter->hash << 1) + scatter(text.data[at]);
        }
        /* Cuts come more readily in a long chunk, since a forced one follows no content. */
        unsigned zero_bits = cutter->size < LONG_CHUNK ? PL_TUNED(11, 2) : PL_TUNED(8, 1);
        if ((cutter->size >= LEAST_CHUNK && cutter->hash >> (64 - zero_bits) == 0) ||
            cutter->size + 4 > PL_MAX_ROPE_CHUNK)
            PL_TRY(close_leaf(cutter));
    }
    return PLEACH_OK;
}

static bool can_reuse(const rope_chunker *cutter, uint32_t parent_level)
{
    for (uint32_t level = 1; level < parent_level; level++)
        if (cutter->levels[level].count) return false;
    return !cutter->size;
}

static pleach_status add_node(rope_chunker *cutter, const pl_node *node)
{
    for (uint32_t i = 0; i < node->count; i++) {
        const pl_entry *entry = &node->entries[i];
        pl_node *child;
        if (node->level == 0) {
            PL_TRY(add_text(cutter, pl_bytes_of(entry->value, entry->bytes)));
        } else if (!pl_entry_is_stored(entry)) {
            PL_TRY(add_node(cutter, entry->child));
        } else if (can_reuse(cutter, node->level)) {
            PL_TRY(add_child(cutter, node->level, *entry));
        } else {
            PL_TRY(pl_child_load(&child, cutter->tx, entry, PL_ROPE + node->level));
            pleach_status rc = add_node(cutter, child);
            pl_node_release(child);
            PL_TRY(rc);
        }
    }
    return PLEACH_OK;
}

static pleach_status finish(pl_id *out, rope_chunker *cutter)
{
    if (cutter->size) PL_TRY(close_leaf(cutter));
    for (uint32_t level = 1; level < cutter->height || cutter->levels[level].count > 1; level++)
        if (cutter->levels[level].count) PL_TRY(close_branch(cutter, level));
    *out = cutter->levels[cutter->height].last_id;
    return pl_id_equal(out, &cutter->last_made) ? PLEACH_OK
                                                : pl_drop_single_branches(out, cutter->tx);
}

pleach_status pl_rope_offer(pl_id *out, pl_kv_txn *tx, pl_refcounts *refcounts,
                            const pl_node *draft)
{
    rope_chunker cutter = {.tx = tx, .refcounts = refcounts, .chunk = {PL_ROPE_PLAIN}};
    pleach_status rc = add_node(&cutter, draft);
    if (rc == PLEACH_OK) rc = finish(out, &cutter);
    for (uint32_t level = 1; level <= cutter.height; level++)
        pl_buf_dispose(&cutter.levels[level].body);
    return rc;
}
