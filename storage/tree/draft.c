#include "storage/tree/draft_private.h"

#include "storage/tree/blob.h"
#include "storage/tree/cache.h"

#include <assert.h>
#include <stdlib.h>

void pl_draft_init(pl_draft *draft, pl_kv_txn *tx, const pl_id *root)
{
    *draft = (pl_draft){.tree = {tx, *root, NULL}};
}

void pl_draft_follow(pl_draft *draft, const pl_draft *earlier)
{
    draft->tree.root = earlier->tree.root;
    draft->tree.draft = earlier->tree.draft;
    draft->epoch = earlier->epoch + 1;
}

void pl_draft_dispose(pl_draft *draft)
{
    for (size_t i = 0; i < draft->pinned.count; i++)
        pl_node_release(draft->pinned.items[i]);
    free(draft->pinned.items);
    pl_arena_dispose(&draft->arena);
    *draft = (pl_draft){0};
}

size_t pl_draft_footprint(const pl_draft *draft)
{
    return draft->arena.footprint + draft->pinned_footprint;
}

static void push_node(pl_node **list, pl_node *node)
{
    node->next = *list;
    *list = node;
}

static void discard(pl_draft *draft, pl_node *node)
{
    bool frozen = node->draft.epoch != draft->epoch;
    push_node(frozen ? &draft->replaced : &draft->spare[node->draft.capacity / PL_CAPACITY_STEP],
              node);
}

pl_tree pl_draft_freeze(pl_draft *draft, bool only)
{
    for (pl_node *node = draft->replaced, *next; only && node; node = next) {
        next = node->next;
        push_node(&draft->spare[node->draft.capacity / PL_CAPACITY_STEP], node);
    }
    draft->replaced = NULL;
    draft->epoch++;
    return draft->tree;
}

void pl_draft_restore(pl_draft *draft, const pl_tree *frozen)
{
    draft->tree = *frozen;
    draft->replaced = NULL;
    draft->edits++;
}

pleach_status pl_draft_make_node(pl_node **out, pl_draft *draft, uint32_t level,
                                 const pl_entry *entries, uint32_t count)
{
    uint32_t steps = (count < PL_MAX_ENTRIES ? count : count - 1) / PL_CAPACITY_STEP + 1;
    uint32_t capacity = steps * PL_CAPACITY_STEP;
    pl_node *node = draft->spare[steps];
    if (node)
        draft->spare[steps] = node->next;
    else if (!(node = pl_arena_take(&draft->arena, sizeof *node + capacity * sizeof *entries)))
        return PL_NO_MEMORY();
    node->level = level;
    node->count = count;
    node->draft.epoch = draft->epoch;
    node->draft.capacity = capacity;
    node->draft.last_found = 0;
    if (count) memcpy(node->entries, entries, count * sizeof *entries);
    *out = node;
    return PLEACH_OK;
}

pleach_status pl_draft_own(pl_draft *draft, pl_entry *entry, uint32_t level)
{
    pl_node *old, *copy;
    if (pl_entry_is_stored(entry)) {
        PL_TRY(pl_child_load(&old, draft->tree.tx, entry, level));
        if (PL_PUSH(&draft->pinned, old) != PLEACH_OK) {
            pl_node_release(old);
            return PLEACH_ENOMEM;
        }
        draft->pinned_footprint += old->stored.footprint;
        PL_TRY(pl_draft_make_node(&copy, draft, old->level, old->entries, old->count));
    } else {
        old = entry->child;
        if (old->draft.epoch == draft->epoch &&
            (old->count < old->draft.capacity || old->count == PL_MAX_ENTRIES))
            return PLEACH_OK;
        PL_TRY(pl_draft_make_node(&copy, draft, old->level, old->entries, old->count));
        discard(draft, old);
    }
    entry->child = copy;
    entry->value_size = 0;
    return PLEACH_OK;
}

static pleach_status own_root(pl_draft *draft)
{
    pl_tree *tree = &draft->tree;
    pl_entry root = {.id = &tree->root, .value_size = PL_STORED};
    draft->edits++;
    if (tree->draft)
        root = (pl_entry){.child = tree->draft};
    else if (pl_id_is_empty(&tree->root))
        return pl_draft_make_node(&tree->draft, draft, 0, NULL, 0);
    PL_TRY(pl_draft_own(draft, &root, tree->root.bytes[0] + 1U));
    tree->draft = root.child;
    return PLEACH_OK;
}

static pl_entry entry_for(pl_node *node)
{
    const pl_entry *last = &node->entries[node->count - 1];
    pl_entry entry = {.key = last->key, .key_size = last->key_size, .child = node};
    for (uint32_t i = 0; i < node->count; i++)
        entry.rows += node->entries[i].rows;
    return entry;
}

void pl_node_insert(pl_node *node, uint32_t at, pl_entry entry)
{
    assert(node->count < node->draft.capacity);
    memmove(&node->entries[at + 1], &node->entries[at], (node->count++ - at) * sizeof entry);
    node->entries[at] = entry;
}

void pl_node_remove(pl_node *node, uint32_t at)
{
    memmove(&node->entries[at], &node->entries[at + 1], (--node->count - at) * sizeof(pl_entry));
}

pleach_status pl_draft_split_child(pl_draft *draft, pl_node *parent, uint32_t at,
                                   pl_entry (*summary)(pl_node *))
{
    pl_node *left = parent->entries[at].child, *right;
    uint32_t half = left->count / 2;
    PL_TRY(
        pl_draft_make_node(&right, draft, left->level, left->entries + half, left->count - half));
    left->count = half;
    parent->entries[at] = summary(left);
    pl_node_insert(parent, at + 1, summary(right));
    return PLEACH_OK;
}

pleach_status pl_draft_make_room(pl_draft *draft, pl_node **root, pl_entry (*summary)(pl_node *))
{
    if ((*root)->count < PL_MAX_ENTRIES) return PLEACH_OK;
    pl_entry only = summary(*root);
    if ((*root)->level + 1 == PL_MAX_LEVELS) return PL_FAIL(PLEACH_ELIMIT, "the tree is too deep");
    return pl_draft_make_node(root, draft, (*root)->level + 1, &only, 1);
}

/* Edits tend to follow one another in one place. */
static uint32_t search(pl_node *node, pl_bytes key)
{
    return node->draft.last_found = pl_node_search_near(node, key, node->draft.last_found);
}

static uint32_t child_for(pl_node *branch, pl_bytes key)
{
    uint32_t at = search(branch, key);
    return at < branch->count ? at : at - 1;
}

static bool holds_at(const pl_node *leaf, uint32_t at, pl_bytes key)
{
    return at < leaf->count && pl_bytes_equal(pl_entry_key(&leaf->entries[at]), key);
}

/* Each commit copies the leaves that it changes, so they are kept smaller. */
static bool is_full(const pl_node *node)
{
    return node->level ? node->count == PL_MAX_ENTRIES : node->count > PL_MAX_ENTRIES / 2;
}

/* Deletions leave a child's key beyond those that it has. The second half keeps that key, or the
 * row could go on to the next child, whose split the parent has no room for. */
static pleach_status split_child(pl_draft *draft, pl_node *parent, uint32_t at)
{
    pl_entry whole = parent->entries[at];
    PL_TRY(pl_draft_split_child(draft, parent, at, entry_for));
    parent->entries[at + 1].key = whole.key;
    parent->entries[at + 1].key_size = whole.key_size;
    return PLEACH_OK;
}

/* Full nodes are split on the way down, so that a parent always has room. */
static pleach_status put_row(pl_draft *draft, pl_entry row)
{
    pl_entry *path[PL_MAX_LEVELS];
    pl_bytes key = pl_entry_key(&row);
    pl_node *node = draft->tree.draft;
    uint32_t depth = 0;
    while (node->level) {
        uint32_t at = search(node, key);
        bool beyond = at == node->count;
        at -= beyond;
        PL_TRY(pl_draft_own(draft, &node->entries[at], node->level));
        if (is_full(node->entries[at].child)) {
            PL_TRY(split_child(draft, node, at));
            continue;
        }
        pl_entry *entry = path[depth++] = &node->entries[at];
        if (beyond) {
            entry->key = row.key;
            entry->key_size = row.key_size;
        }
        node = entry->child;
    }
    uint32_t at = search(node, key);
    if (holds_at(node, at, key)) {
        node->entries[at] = row;
        return PLEACH_OK;
    }
    pl_node_insert(node, at, row);
    while (depth)
        path[--depth]->rows++;
    return PLEACH_OK;
}

pleach_status pl_draft_put_row(pl_draft *draft, pl_bytes key, pl_entry row)
{
    if (key.size > PL_MAX_KEY_SIZE) return PL_FAIL(PLEACH_ELIMIT, "a row's key is too long");
    PL_TRY(own_root(draft));
    PL_TRY(pl_draft_make_room(draft, &draft->tree.draft, entry_for));
    if (!(row.key = pl_arena_copy(&draft->arena, key))) return PL_NO_MEMORY();
    row.key_size = (uint32_t)key.size;
    row.rows = 1;
    return put_row(draft, row);
}

pleach_status pl_draft_put(pl_draft *draft, pl_bytes key, pl_bytes value)
{
    if (value.size >= PL_ROPE_VALUE) return PL_FAIL(PLEACH_ELIMIT, "a row is too large");
    pl_entry row = {.value = pl_arena_copy(&draft->arena, value),
                    .value_size = (uint32_t)value.size};
    return row.value ? pl_draft_put_row(draft, key, row) : PL_NO_MEMORY();
}

pleach_status pl_draft_copy_row(pl_draft *draft, pl_bytes key, const pl_entry *row)
{
    if (!pl_entry_is_stored(row))
        return pl_draft_put(draft, key, pl_bytes_of(row->value, row->value_size));

    pl_entry copy = {.value = pl_arena_copy(&draft->arena, pl_id_bytes(row->id)),
                     .value_size = row->value_size};
    return copy.value ? pl_draft_put_row(draft, key, copy) : PL_NO_MEMORY();
}

pleach_status pl_draft_copy_prefixed(pl_draft *draft, pl_bytes key, pl_bytes prefix,
                                     const pl_entry *row)
{
    pl_entry copy = {.value_size = row->value_size + (uint32_t)prefix.size};
    if (pl_entry_is_stored(row)) {
        pl_prefixed_blob *blob = pl_arena_take(&draft->arena, sizeof *blob);
        if (!blob || !(prefix.data = pl_arena_copy(&draft->arena, prefix))) return PL_NO_MEMORY();
        *blob = (pl_prefixed_blob){{{PL_PREFIXED}}, *row->id, prefix};
        copy.id = &blob->mark;
    } else {
        uint8_t *value = pl_arena_take(&draft->arena, copy.value_size);
        if (!value) return PL_NO_MEMORY();
        memcpy(value, prefix.data, prefix.size);
        if (row->value_size) memcpy(value + prefix.size, row->value, row->value_size);
        copy.value = value;
    }
    return pl_draft_put_row(draft, key, copy);
}

/* With `starts_within`, no row of the node is before the prefix. */
static pleach_status delete_prefix(pl_draft *draft, pl_node *node, pl_bytes prefix,
                                   bool starts_within)
{
    bool goes_on = true;
    for (uint32_t at = search(node, prefix); goes_on && at < node->count; starts_within = true) {
        pl_entry *entry = &node->entries[at];
        goes_on = pl_bytes_start_with(pl_entry_key(entry), prefix);
        bool is_gone = goes_on && (starts_within || !node->level);
        if (!is_gone && node->level) {
            PL_TRY(pl_draft_own(draft, entry, node->level));
            PL_TRY(delete_prefix(draft, entry->child, prefix, starts_within));
            is_gone = !entry->child->count;
            if (is_gone)
                discard(draft, entry->child);
            else
                entry->rows = entry_for(entry->child).rows;
        }
        if (is_gone)
            pl_node_remove(node, at);
        else
            at++;
    }
    return PLEACH_OK;
}

pleach_status pl_draft_delete_prefix(pl_draft *draft, pl_bytes prefix)
{
    PL_TRY(own_root(draft));
    PL_TRY(delete_prefix(draft, draft->tree.draft, prefix, false));
    if (!draft->tree.draft->count) draft->tree.draft->level = 0;
    return PLEACH_OK;
}

pleach_status pl_draft_delete(pl_draft *draft, pl_bytes key)
{
    pl_frame path[PL_MAX_LEVELS];
    uint32_t depth = 0;
    PL_TRY(own_root(draft));
    pl_node *node = draft->tree.draft;
    while (node->level) {
        uint32_t at = child_for(node, key);
        PL_TRY(pl_draft_own(draft, &node->entries[at], node->level));
        path[depth++] = (pl_frame){.node = node, .at = at};
        node = node->entries[at].child;
    }
    uint32_t at = search(node, key);
    if (!holds_at(node, at, key)) return PLEACH_OK;
    pl_node_remove(node, at);
    while (depth) {
        const pl_frame *parent = &path[--depth];
        pl_entry *entry = &parent->node->entries[parent->at];
        entry->rows--;
        if (entry->child->count) continue;
        discard(draft, entry->child);
        pl_node_remove(parent->node, parent->at);
    }
    if (!draft->tree.draft->count) draft->tree.draft->level = 0;
    return PLEACH_OK;
}
