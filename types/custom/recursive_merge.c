#include "types/custom/recursive_merge.h"

#include "types/custom/revision.h"

#include "engine/commit/device.h"

#include <stdlib.h>

enum {
    OURS = 1,
    THEIRS = 2,
    BOTH = OURS | THEIRS,
    STALE = 4 /* An ancestor of a common ancestor. */
};

/* A revision that has been pruned is older than all that are left, and they all descend from it.
 * It stands for the value that its child started from. That is exact, since a commit that has not
 * seen all that was pruned is never merged, but settled by a resolution. */
typedef struct node {
    pl_bytes row_id, parents;
    pl_label label;
    bool is_loaded, is_pruned;
    struct node *child; /* The one with the fewest parents. */
    uint64_t search;
    unsigned colours;
} node;

typedef PL_ARRAY(node *) nodes;

/* One set of revisions being merged. */
typedef struct frame {
    nodes set; /* Oldest first. */
    size_t merged;
    pl_buf value;
} frame;

typedef struct merging {
    const pl_object_history *history;
    const pleach_custom_type *type;
    pl_memo *memo;
    pl_cursor state, merge_history, memo_cursor;
    pl_arena arena;
    nodes known, queue; /* Latest first, and latest last. */
    uint64_t searches;
    const node *oldest;
    bool has_labels; /* Among the revisions that are loaded. */
    pl_buf key, theirs, lca, merged;
    PL_ARRAY(frame) stack;
} merging;

static pleach_status insert(nodes *list, size_t at, node *added)
{
    PL_TRY(PL_PUSH(list, added));
    memmove(&list->items[at + 1], &list->items[at], (list->count - 1 - at) * sizeof(node *));
    list->items[at] = added;
    return PLEACH_OK;
}

static size_t position(const nodes *list, pl_bytes row_id, int direction)
{
    size_t low = 0, high = list->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (direction * pl_bytes_compare(list->items[middle]->row_id, row_id) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static pleach_status node_of(node **out, merging *f, pl_bytes row_id)
{
    size_t at = position(&f->known, row_id, -1);
    if (at < f->known.count && pl_bytes_equal((*out = f->known.items[at])->row_id, row_id))
        return PLEACH_OK;
    if (!(row_id.data = pl_arena_copy(&f->arena, row_id)) ||
        !(*out = pl_arena_take(&f->arena, sizeof **out)))
        return PL_NO_MEMORY();
    **out = (node){.row_id = row_id};
    return insert(&f->known, at, *out);
}

/* `out->value` is empty if it has been pruned. It is borrowed until the next read. */
static pleach_status read_revision(pl_revision *out, merging *f, const node *wanted)
{
    PL_TRY(pl_buf_assign(&f->key, f->history->object_key));
    pl_buf_put_bytes(&f->key, wanted->row_id);
    PL_TRY(pl_buf_status(&f->key));
    return pl_revision_read(out, &f->state, &f->merge_history, pl_buf_bytes(&f->key));
}

static pleach_status load(merging *f, node *n)
{
    pl_revision revision;
    if (n->is_loaded) return PLEACH_OK;
    if (!f->oldest || pl_bytes_compare(n->row_id, f->oldest->row_id) < 0) f->oldest = n;
    PL_TRY(read_revision(&revision, f, n));
    n->is_loaded = true;
    n->is_pruned = !revision.value.size;
    n->label = revision.label;
    f->has_labels |= n->label.action != 0;
    n->parents = pl_bytes_of(pl_arena_copy(&f->arena, revision.parents), revision.parents.size);
    return n->parents.data ? PLEACH_OK : PL_NO_MEMORY();
}

static pleach_status read_base(pl_buf *out, merging *f, const node *n)
{
    pl_revision revision = {0};
    if (f->type && n) PL_TRY(read_revision(&revision, f, n));
    return pl_buf_assign(out, revision.base);
}

static pleach_status read_value(pl_buf *out, merging *f, node *n)
{
    pl_revision revision = {0};
    PL_TRY(load(f, n));
    if (n->is_pruned) return read_base(out, f, n->child);
    if (f->type) PL_TRY(read_revision(&revision, f, n));
    return pl_buf_assign(out, revision.value);
}

static pleach_status reach(merging *f, node *n, unsigned colours)
{
    bool queued = n->search == f->searches;
    n->colours = queued ? n->colours | colours : colours;
    n->search = f->searches;
    return queued ? PLEACH_OK : insert(&f->queue, position(&f->queue, n->row_id, 1), n);
}

static pleach_status reach_parents(merging *f, node *child, unsigned colours)
{
    for (pl_reader row_ids = pl_reader_of(child->parents); row_ids.rest.size;) {
        pl_bytes row_id = pl_read_sized(&row_ids);
        node *parent;
        if (pl_bytes_compare(row_id, child->row_id) >= 0) continue; /* A mark; see revision.h. */
        PL_TRY(node_of(&parent, f, row_id));
        if (!parent->child || child->parents.size < parent->child->parents.size)
            parent->child = child;
        PL_TRY(reach(f, parent, colours));
    }
    return PLEACH_OK;
}

/* Nothing more can be common once one side has only ancestors of common ones left. */
static bool may_find_more(const merging *f, unsigned pruned_colours)
{
    unsigned live = pruned_colours & STALE ? 0 : pruned_colours;
    for (size_t i = 0; i < f->queue.count; i++)
        if (!(f->queue.items[i]->colours & STALE)) live |= f->queue.items[i]->colours;
    return f->queue.count && live == BOTH;
}

/* The latest of the revisions that both `set[count]` and those before it descend from. */
static pleach_status find_lca(nodes *out, merging *f, node *const *set, size_t count)
{
    unsigned pruned_colours = 0;
    f->searches++;
    f->queue.count = 0;
    for (size_t i = 0; i <= count; i++)
        PL_TRY(reach(f, set[i], i < count ? OURS : THEIRS));
    while (may_find_more(f, pruned_colours)) {
        node *n = f->queue.items[--f->queue.count];
        PL_TRY(load(f, n));
        unsigned colours = n->colours | (n->is_pruned ? pruned_colours : 0);
        if (colours == BOTH) {
            PL_TRY(insert(out, 0, n));
            colours |= STALE;
        }
        if (n->is_pruned) pruned_colours = colours;
        PL_TRY(reach_parents(f, n, colours));
    }
    return PLEACH_OK;
}

static pleach_status put_row_ids(pl_buf *out, const nodes *set)
{
    pl_buf_truncate(out, 0);
    for (size_t i = 0; i < set->count; i++)
        pl_buf_put_sized(out, set->items[i]->row_id);
    return pl_buf_status(out);
}

static pleach_status memo_key(pl_hash *out, merging *f, const nodes *set)
{
    PL_TRY(put_row_ids(&f->key, set));
    pl_hash_pair(out->bytes, f->history->object_key, pl_buf_bytes(&f->key));
    return PLEACH_OK;
}

/* A revision that started from exactly this set has its merged value on record. */
static const node *find_child_of_all(const merging *f, pl_bytes row_ids)
{
    for (size_t i = f->known.count; i-- > 0;)
        if (pl_bytes_equal(f->known.items[i]->parents, row_ids)) return f->known.items[i];
    return NULL;
}

/* Gives the set's value if that takes no merge. */
static pleach_status look_up(pl_buf *out, bool *found, merging *f, const nodes *set)
{
    pl_hash key;
    pl_bytes value;
    *found = true;
    if (!set->count) return pl_buf_assign(out, pl_bytes_of(NULL, 0));
    if (set->count == 1) return read_value(out, f, set->items[0]);
    PL_TRY(memo_key(&key, f, set));
    const node *child = find_child_of_all(f, pl_buf_bytes(&f->key));
    if (child) return read_base(out, f, child);
    PL_TRY(pl_cursor_get(&value, &f->memo_cursor, pl_bytes_of(&key, sizeof key)));
    *found = value.data != NULL;
    return pl_buf_assign(out, value);
}

/* Takes over `set`. */
static pleach_status push_frame(merging *f, nodes set)
{
    if (PL_PUSH(&f->stack, ((frame){.set = set, .merged = 1})) != PLEACH_OK) {
        free(set.items);
        return PLEACH_ENOMEM;
    }
    return read_value(&f->stack.items[f->stack.count - 1].value, f, set.items[0]);
}

static void pop_frame(merging *f)
{
    frame *top = &f->stack.items[--f->stack.count];
    free(top->set.items);
    pl_buf_dispose(&top->value);
}

/* Gives the set's value in `f->lca`, or stacks a frame that will. Takes over `set`. */
static pleach_status evaluate(bool *found, merging *f, nodes set, pleach_status rc)
{
    if (rc == PLEACH_OK) rc = look_up(&f->lca, found, f, &set);
    if (rc == PLEACH_OK && !*found) return push_frame(f, set);
    free(set.items);
    return rc;
}

/* Colours all the ancestors of the next merge's two sides. `out` gets those with a label, latest
 * first. */
static pleach_status find_labelled(nodes *out, merging *f, const frame *top)
{
    f->searches++;
    f->queue.count = 0;
    for (size_t i = 0; i <= top->merged; i++)
        PL_TRY(reach(f, top->set.items[i], i < top->merged ? OURS : THEIRS));
    while (f->queue.count) {
        node *n = f->queue.items[--f->queue.count];
        PL_TRY(load(f, n));
        if (n->label.action) PL_TRY(PL_PUSH(out, n));
        PL_TRY(reach_parents(f, n, n->colours));
    }
    return PLEACH_OK;
}

/* Whether it is the earliest copy of a change that each side has, and their ancestor lacks. */
static bool is_on_both_sides(const nodes *labelled, size_t index)
{
    const pl_label *label = &labelled->items[index]->label;
    unsigned sides = 0;
    for (size_t i = labelled->count; i-- > 0;) {
        const node *copy = labelled->items[i];
        if (copy->label.action != label->action || copy->label.number != label->number) continue;
        if (i > index || copy->colours == BOTH) return false;
        sides |= copy->colours;
    }
    return sides == BOTH;
}

static pleach_status add_to_lca(merging *f, const node *n)
{
    pl_revision change;
    PL_TRY(read_revision(&change, f, n));
    if (pl_bytes_equal(change.base, pl_buf_bytes(&f->lca)))
        return pl_buf_assign(&f->lca, change.value);
    if (!f->lca.size) return PLEACH_OK;
    PL_TRY(pl_custom_merge(&f->merged, f->type, change.base, pl_buf_bytes(&f->lca), change.value));
    return pl_buf_assign(&f->lca, pl_buf_bytes(&f->merged));
}

/* What both sides have by different copies of an action counts once, as part of their ancestor. */
static pleach_status add_copies_to_lca(merging *f, const frame *top)
{
    nodes labelled = {0};
    pleach_status rc = find_labelled(&labelled, f, top);
    for (size_t i = labelled.count; rc == PLEACH_OK && f->type && i-- > 0;)
        if (is_on_both_sides(&labelled, i)) rc = add_to_lca(f, labelled.items[i]);
    free(labelled.items);
    return rc;
}

static pleach_status merge_next(merging *f, frame *top)
{
    if (f->has_labels) PL_TRY(add_copies_to_lca(f, top));
    PL_TRY(read_value(&f->theirs, f, top->set.items[top->merged++]));
    if (!f->type) return PLEACH_OK;
    PL_TRY(pl_custom_merge(&f->merged, f->type, pl_buf_bytes(&f->lca), pl_buf_bytes(&top->value),
                           pl_buf_bytes(&f->theirs)));
    return pl_buf_assign(&top->value, pl_buf_bytes(&f->merged));
}

static pleach_status finish_frame(merging *f, const frame *top)
{
    pl_hash key;
    PL_TRY(memo_key(&key, f, &top->set));
    PL_TRY(
        pl_draft_put(&f->memo->values, pl_bytes_of(&key, sizeof key), pl_buf_bytes(&top->value)));
    PL_TRY(pl_buf_assign(&f->lca, pl_buf_bytes(&top->value)));
    pop_frame(f);
    return PLEACH_OK;
}

/* Leaves the result in `f->lca`. The stack is on the heap, as it can be as deep as the history. */
static pleach_status merge_all(merging *f, pl_bytes heads)
{
    nodes set = {0};
    pleach_status rc = PLEACH_OK;
    bool has_lca;
    for (pl_reader row_ids = pl_reader_of(heads); row_ids.rest.size && rc == PLEACH_OK;) {
        node *head;
        if ((rc = node_of(&head, f, pl_read_sized(&row_ids))) == PLEACH_OK)
            rc = PL_PUSH(&set, head);
    }
    PL_TRY(evaluate(&has_lca, f, set, rc));
    while (f->stack.count) {
        frame *top = &f->stack.items[f->stack.count - 1];
        if (has_lca) PL_TRY(merge_next(f, top));
        if ((has_lca = top->merged == top->set.count)) {
            PL_TRY(finish_frame(f, top));
            continue;
        }
        nodes lca = {0};
        rc = find_lca(&lca, f, top->set.items, top->merged);
        PL_TRY(evaluate(&has_lca, f, lca, rc));
    }
    return PLEACH_OK;
}

pleach_status pl_recursive_merge(pl_buf *out, const pl_object_history *history, pl_bytes heads,
                                 const pleach_custom_type *type, pl_memo *memo)
{
    merging f = {.history = history, .type = type, .memo = memo};
    pl_cursor_init(&f.state, history->state);
    pl_cursor_init(&f.merge_history, history->merge_history);
    pl_cursor_init(&f.memo_cursor, &memo->values.tree);
    pleach_status rc = merge_all(&f, heads);
    if (rc == PLEACH_OK)
        rc = pl_buf_assign(out, type || !f.oldest ? pl_buf_bytes(&f.lca) : f.oldest->row_id);
    while (f.stack.count)
        pop_frame(&f);
    pl_cursor_dispose(&f.state);
    pl_cursor_dispose(&f.merge_history);
    pl_cursor_dispose(&f.memo_cursor);
    pl_arena_dispose(&f.arena);
    void *owned[] = {f.known.items, f.queue.items, f.stack.items, f.key.data,
                     f.theirs.data, f.lca.data,    f.merged.data};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    return rc;
}
