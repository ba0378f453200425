#include "storage/tree/diff.h"

#include "storage/tree/blob.h"
#include "storage/tree/cache.h"
#include "storage/tree/rope.h"
#include "storage/tree/rope_chunker.h"

typedef struct pl_diff_side side;

pleach_status pl_diff_start(pl_diff *diff, const pl_tree *before, const pl_tree *after)
{
    const pl_tree *trees[2] = {before, after};
    diff->sides[0].depth = diff->sides[1].depth = 0;
    if (!before->draft && !after->draft && pl_id_equal(&before->root, &after->root))
        return PLEACH_OK;
    for (size_t i = 0; i < 2; i++) {
        side *one = &diff->sides[i];
        pl_frame *root = &one->path[0];
        one->tx = trees[i]->tx;
        *root = (pl_frame){.node = trees[i]->draft, .held = !trees[i]->draft};
        if (root->held && pl_id_is_empty(&trees[i]->root)) continue;
        if (root->held) PL_TRY(pl_node_load(&root->node, one->tx, &trees[i]->root));
        one->depth = 1;
    }
    return PLEACH_OK;
}

static void leave_node(side *one)
{
    const pl_frame *frame = &one->path[--one->depth];
    if (frame->held) pl_node_release(frame->node);
}

void pl_diff_dispose(pl_diff *diff)
{
    for (size_t i = 0; i < 2; i++)
        while (diff->sides[i].depth)
            leave_node(&diff->sides[i]);
}

/* The first row or subtree not dealt with yet that reaches `from`; NULL at the end. */
static const pl_entry *peek(side *one, pl_bytes from)
{
    while (one->depth) {
        pl_frame *frame = &one->path[one->depth - 1];
        if (frame->at == frame->node->count) {
            leave_node(one);
        } else if (pl_bytes_compare(pl_entry_key(&frame->node->entries[frame->at]), from) < 0) {
            frame->at++;
        } else {
            return &frame->node->entries[frame->at];
        }
    }
    return NULL;
}

static uint32_t level_of(const side *one)
{
    return one->depth ? one->path[one->depth - 1].node->level : 0;
}

static void skip(side *one)
{
    one->path[one->depth - 1].at++;
}

static pleach_status open_subtree(side *one)
{
    const pl_frame *parent = &one->path[one->depth - 1];
    const pl_entry *entry = &parent->node->entries[parent->at];
    pl_frame *frame = &one->path[one->depth];
    *frame = (pl_frame){.node = entry->child, .held = pl_entry_is_stored(entry)};
    if (frame->held) PL_TRY(pl_child_load(&frame->node, one->tx, entry, level_of(one)));
    skip(one);
    one->depth++;
    return PLEACH_OK;
}

/* A draft holds a large value itself, where a stored tree has its id. */
static pleach_status same_large_value(bool *out, pl_kv_txn *tx, const pl_entry *stored,
                                      const pl_entry *drafted)
{
    pl_buf value = {0};
    pleach_status rc = pl_blob_read(&value, tx, stored->id, drafted->value_size);
    *out = pl_bytes_equal(pl_buf_bytes(&value), pl_bytes_of(drafted->value, drafted->value_size));
    pl_buf_dispose(&value);
    return rc;
}

static pleach_status same_rope(bool *out, const pl_diff *diff, const pl_entry *a, const pl_entry *b)
{
    const pl_entry *rows[2] = {a, b};
    pl_id ids[2];
    for (size_t i = 0; i < 2; i++) {
        if (pl_entry_is_stored(rows[i]))
            ids[i] = *rows[i]->id;
        else
            PL_TRY(pl_rope_offer(&ids[i], diff->sides[i].tx, NULL, rows[i]->child));
    }
    *out = pl_id_equal(&ids[0], &ids[1]);
    return PLEACH_OK;
}

static pleach_status same_entry(bool *out, const pl_diff *diff, const pl_entry *a,
                                const pl_entry *b)
{
    uint32_t level = level_of(&diff->sides[0]);
    *out = a && b && level == level_of(&diff->sides[1]) && (!level || pl_entry_is_stored(a)) &&
           (a->value_size & ~PL_STORED) == (b->value_size & ~PL_STORED) &&
           (level ? pl_entry_is_stored(b) : pl_bytes_equal(pl_entry_key(a), pl_entry_key(b)));
    if (!*out) return PLEACH_OK;
    if (pl_entry_is_rope(a)) return same_rope(out, diff, a, b);
    if (a->value_size != b->value_size)
        return pl_entry_is_stored(a) ? same_large_value(out, diff->sides[0].tx, a, b)
                                     : same_large_value(out, diff->sides[1].tx, b, a);
    *out = memcmp(a->value, b->value, pl_entry_is_stored(a) ? sizeof(pl_id) : a->value_size) == 0;
    return PLEACH_OK;
}

/* Takes the lower of two rows that differ, either of which may be NULL. */
static pl_bytes take_row(pl_diff *diff, const pl_entry *a, const pl_entry *b)
{
    int order = !a ? 1 : !b ? -1 : pl_bytes_compare(pl_entry_key(a), pl_entry_key(b));
    if (order <= 0) skip(&diff->sides[0]);
    if (order >= 0) skip(&diff->sides[1]);
    return pl_entry_key(order <= 0 ? a : b);
}

pleach_status pl_diff_next(pl_bytes *out, pl_diff *diff, pl_bytes from, pl_bytes to)
{
    side *before = &diff->sides[0], *after = &diff->sides[1];
    *out = pl_bytes_of(NULL, 0);
    for (;;) {
        const pl_entry *a = peek(before, from), *b = peek(after, from);
        uint32_t level_a = level_of(before), level_b = level_of(after);
        if (!a && !b) return PLEACH_OK;
        bool same;
        PL_TRY(same_entry(&same, diff, a, b));
        if (same && a && b) {
            /* In a draft, the key of a subtree is only a bound. */
            if (pl_bytes_compare(pl_entry_key(a), to) >= 0 &&
                pl_bytes_compare(pl_entry_key(b), to) >= 0)
                return PLEACH_OK;
            skip(before);
            skip(after);
        } else if (level_a || level_b) {
            if (level_a >= level_b) PL_TRY(open_subtree(before));
            if (level_b >= level_a) PL_TRY(open_subtree(after));
        } else {
            pl_bytes key = take_row(diff, a, b);
            if (pl_bytes_compare(key, to) < 0) *out = key;
            return PLEACH_OK;
        }
    }
}
