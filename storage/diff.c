#include "storage/cache.h"
#include "storage/tree.h"

typedef struct pl_diff_side side;

pleach_status pl_diff_start(pl_diff *diff, const pl_tree *before, const pl_tree *after)
{
    const pl_tree *trees[2] = {before, after};
    diff->sides[0].depth = diff->sides[1].depth = 0;
    if (pl_id_equal(&before->root, &after->root)) return PLEACH_OK;
    for (size_t i = 0; i < 2; i++) {
        side *one = &diff->sides[i];
        one->tx = trees[i]->tx;
        if (pl_id_is_empty(&trees[i]->root)) continue;
        one->path[0].at = 0;
        PL_TRY(pl_node_load(&one->path[0].node, one->tx, &trees[i]->root));
        one->depth = 1;
    }
    return PLEACH_OK;
}

void pl_diff_dispose(pl_diff *diff)
{
    for (size_t i = 0; i < 2; i++)
        while (diff->sides[i].depth)
            pl_node_release(diff->sides[i].path[--diff->sides[i].depth].node);
}

/* The first row or subtree not dealt with yet that reaches `from`; NULL at the end. */
static const pl_entry *peek(side *one, pl_bytes from)
{
    while (one->depth) {
        pl_frame *frame = &one->path[one->depth - 1];
        if (frame->at == frame->node->count) {
            pl_node_release(frame->node);
            one->depth--;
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
    pl_frame *frame = &one->path[one->depth];
    frame->at = 0;
    PL_TRY(pl_child_load(&frame->node, one->tx, &parent->node->entries[parent->at], level_of(one)));
    skip(one);
    one->depth++;
    return PLEACH_OK;
}

static bool same_entry(const pl_entry *a, const pl_entry *b)
{
    size_t size = pl_entry_is_stored(a) ? sizeof(pl_id) : a->value_size;
    return a->value_size == b->value_size && memcmp(a->value, b->value, size) == 0 &&
           pl_bytes_equal(pl_entry_key(a), pl_entry_key(b));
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
        if (a && b && level_a == level_b && same_entry(a, b)) {
            if (pl_bytes_compare(pl_entry_key(a), to) >= 0) return PLEACH_OK;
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
