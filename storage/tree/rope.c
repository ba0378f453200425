#include "storage/tree/rope.h"

#include "storage/tree/cache.h"
#include "storage/tree/draft_private.h"
#include "storage/tree/rope_node.h"

#include <inttypes.h>

#define TYPING_ROOM PL_TUNED(2048, 16)
#define LONGEST_CACHED_READ PL_TUNED(65536, 8)

pl_bytes pl_first_code_points(pl_bytes text, uint64_t count)
{
    size_t size = 0;
    for (; count && size < text.size; count--)
        size += pl_utf8_width(text.data[size]);
    return pl_bytes_of(text.data, size < text.size ? size : text.size);
}

static pl_span span_of(const pl_entry *entry)
{
    return (pl_span){{entry->rows, entry->bytes, entry->utf16}};
}

static void add_span(pl_span *sum, pl_span part)
{
    for (size_t unit = 0; unit < PL_UNIT_COUNT; unit++)
        sum->in[unit] += part.in[unit];
}

static size_t bytes_before(const pl_entry *piece, uint64_t code_points)
{
    if (piece->bytes == piece->rows) return (size_t)code_points;
    return pl_first_code_points(pl_bytes_of(piece->value, piece->bytes), code_points).size;
}

static pl_entry root_of(const pl_rope *rope)
{
    pl_entry root = {.child = rope->draft,
                     .rows = rope->length.in[PL_CODE_POINTS],
                     .bytes = (uint32_t)rope->length.in[PL_BYTES],
                     .utf16 = (uint32_t)rope->length.in[PL_UTF16]};
    if (rope->draft) return root;
    root.id = &rope->id;
    root.value_size = PL_STORED;
    return root;
}

static void measure(pl_rope *rope, pl_node *root)
{
    pl_entry sum = pl_rope_entry_for(root);
    rope->length = span_of(&sum);
}

pleach_status pl_rope_open(pl_rope *out, pl_cursor *cursor, pl_bytes key)
{
    pl_node *root;
    *out = (pl_rope){.tx = cursor->tree->tx};
    PL_TRY(pl_cursor_seek(cursor, key));
    const pl_entry *row = cursor->row;
    if (!row || !pl_bytes_equal(pl_entry_key(row), key)) return PLEACH_OK;
    if (!pl_entry_is_rope(row) || (pl_entry_is_stored(row) && !pl_is_rope_kind(row->id->bytes[0])))
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a row should hold a rope");
    if (!pl_entry_is_stored(row)) {
        measure(out, out->draft = row->child);
        return PLEACH_OK;
    }
    out->id = *row->id;
    PL_TRY(pl_node_load(&root, out->tx, &out->id));
    measure(out, root);
    pl_node_release(root);
    return PLEACH_OK;
}

/* Does something with the pieces that reach into a range, given in `unit`. */
typedef struct visit {
    pl_kv_txn *tx;
    pl_unit unit;
    uint64_t from, to;
    pl_span before; /* All that comes before the piece in hand. */
    void (*on_piece)(struct visit *, const pl_entry *piece);
    pl_buf *text;
    pl_span found;
} visit;

/* The first of the node's entries that reaches into the range. */
static uint32_t skip_to_range(visit *v, const pl_node *node)
{
    pl_entry skipped = {.rows = 0};
    uint64_t gap = v->from > v->before.in[v->unit] ? v->from - v->before.in[v->unit] : 0;
    uint32_t at = 0;
    for (; at < node->count; at++) {
        const pl_entry *part = &node->entries[at];
        uint64_t length = v->unit == PL_CODE_POINTS ? part->rows
                          : v->unit == PL_BYTES     ? part->bytes
                                                    : part->utf16;
        if (length > gap) break;
        gap -= length;
        pl_rope_count_in(&skipped, part);
    }
    add_span(&v->before, span_of(&skipped));
    return at;
}

static pleach_status visit_child(visit *v, const pl_entry *entry, uint32_t parent_kind)
{
    pl_node *node = entry->child;
    pleach_status rc = PLEACH_OK;
    bool is_scan = v->to - v->from > LONGEST_CACHED_READ && parent_kind == PL_ROPE + 1;
    if (pl_entry_is_stored(entry))
        PL_TRY((is_scan ? pl_child_load_once : pl_child_load)(&node, v->tx, entry, parent_kind));
    for (uint32_t i = skip_to_range(v, node);
         i < node->count && v->before.in[v->unit] < v->to && rc == PLEACH_OK; i++) {
        const pl_entry *part = &node->entries[i];
        pl_span after = v->before;
        add_span(&after, span_of(part));
        if (node->level)
            rc = visit_child(v, part, PL_ROPE + node->level);
        else
            v->on_piece(v, part);
        v->before = after;
    }
    if (pl_entry_is_stored(entry)) pl_node_release(node);
    return rc;
}

static pleach_status visit_range(visit *v, const pl_rope *rope)
{
    pl_entry root = root_of(rope);
    v->tx = rope->tx;
    return root.rows && v->from < v->to ? visit_child(v, &root, rope->id.bytes[0] + 1U) : PLEACH_OK;
}

static void locate_in_piece(visit *v, const pl_entry *piece)
{
    uint64_t skipped = v->from - v->before.in[v->unit];
    v->found = v->before;
    if (piece->bytes == piece->rows) add_span(&v->found, (pl_span){{skipped, skipped, skipped}});
    for (const uint8_t *at = piece->value; v->found.in[v->unit] < v->from;) {
        size_t width = pl_utf8_width(*at);
        add_span(&v->found, (pl_span){{1, width, width == 4 ? 2 : 1}});
        at += width;
    }
}

pleach_status pl_rope_locate(pl_span *out, const pl_rope *rope, pl_unit unit, uint64_t offset)
{
    static const char *const units[] = {"code points", "bytes", "UTF-16 units"};
    visit v = {.unit = unit, .from = offset, .to = offset + 1, .on_piece = locate_in_piece};
    if (offset > rope->length.in[unit])
        return PL_FAIL(PLEACH_EINVAL,
                       "offset %" PRIu64 " is past the end of the text, which has %" PRIu64 " %s",
                       offset, rope->length.in[unit], units[unit]);
    if (rope->length.in[PL_BYTES] == rope->length.in[PL_CODE_POINTS])
        v.found = (pl_span){{offset, offset, offset}};
    else if (offset == rope->length.in[unit])
        v.found = rope->length;
    else
        PL_TRY(visit_range(&v, rope));
    *out = v.found;
    if (out->in[unit] == offset) return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL, "offset %" PRIu64 ", in %s, is inside a character", offset,
                   units[unit]);
}

static void read_piece(visit *v, const pl_entry *piece)
{
    uint64_t start = v->before.in[PL_CODE_POINTS];
    size_t first = v->from > start ? bytes_before(piece, v->from - start) : 0;
    size_t end = v->to - start < piece->rows ? bytes_before(piece, v->to - start) : piece->bytes;
    pl_buf_put(v->text, piece->value + first, end - first);
}

pleach_status pl_rope_read(pl_buf *out, const pl_rope *rope, uint64_t at, uint64_t count)
{
    PL_TRY(visit_range(&(visit){.from = at, .to = at + count, .on_piece = read_piece, .text = out},
                       rope));
    return pl_buf_status(out);
}

static pleach_status own_root(pl_rope *rope, pl_draft *draft)
{
    pl_entry root = root_of(rope);
    if (!root.rows) return pl_draft_make_node(&rope->draft, draft, 0, NULL, 0);
    PL_TRY(pl_draft_own(draft, &root, rope->id.bytes[0] + 1U));
    rope->draft = root.child;
    return pl_draft_make_room(draft, &rope->draft, pl_rope_entry_for);
}

static void cut_piece(pl_node *leaf, uint32_t at, uint64_t code_points)
{
    pl_entry *piece = &leaf->entries[at];
    size_t size = bytes_before(piece, code_points);
    pl_entry front = {
        .value = piece->value, .rows = size, .bytes = (uint32_t)size, .utf16 = (uint32_t)size};
    if (size != code_points) front = pl_rope_piece(pl_bytes_of(piece->value, size));
    piece->value += size;
    piece->rows -= front.rows;
    piece->bytes -= front.bytes;
    piece->utf16 -= front.utf16;
    pl_node_insert(leaf, at, front);
}

/* Where `at` is inside a piece, cuts that in two. Otherwise inserts `*piece` there, and clears it.
 * Either adds one entry to a leaf, which is all the room that there is sure to be. */
static pleach_status cut_or_insert(pl_rope *rope, pl_draft *draft, uint64_t at, pl_entry *piece)
{
    pl_entry *path[PL_MAX_LEVELS];
    uint32_t depth = 0, i;
    PL_TRY(own_root(rope, draft));
    pl_node *node = rope->draft;
    while (node->level) {
        uint64_t inside = at;
        for (i = 0; i + 1 < node->count && inside > node->entries[i].rows; i++)
            inside -= node->entries[i].rows;
        PL_TRY(pl_draft_own(draft, &node->entries[i], PL_ROPE + node->level));
        if (node->entries[i].child->count == PL_MAX_ENTRIES) {
            PL_TRY(pl_draft_split_child(draft, node, i, pl_rope_entry_for));
            continue;
        }
        at = inside;
        node = (path[depth++] = &node->entries[i])->child;
    }
    for (i = 0; i < node->count && at >= node->entries[i].rows; i++)
        at -= node->entries[i].rows;
    if (at) cut_piece(node, i, at);
    if (at || !piece->rows) return PLEACH_OK;
    if (i && node->entries[i - 1].value + node->entries[i - 1].bytes == piece->value)
        pl_rope_count_in(&node->entries[i - 1], piece);
    else
        pl_node_insert(node, i, *piece);
    while (depth)
        pl_rope_count_in(path[--depth], piece);
    add_span(&rope->length, span_of(piece));
    piece->rows = 0;
    return PLEACH_OK;
}

/* Both ends of the range lie between pieces. */
static pleach_status remove_range(pl_draft *draft, pl_node *node, uint64_t at, uint64_t count)
{
    for (uint32_t i = 0; i < node->count && count;) {
        pl_entry *entry = &node->entries[i];
        if (at >= entry->rows) {
            at -= entry->rows;
            i++;
        } else if (!at && count >= entry->rows) {
            count -= entry->rows;
            pl_node_remove(node, i);
        } else {
            uint64_t inside = entry->rows - at < count ? entry->rows - at : count;
            PL_TRY(pl_draft_own(draft, entry, PL_ROPE + node->level));
            PL_TRY(remove_range(draft, entry->child, at, inside));
            *entry = pl_rope_entry_for(entry->child);
            count -= inside;
        }
    }
    return PLEACH_OK;
}

static pleach_status keep_text(pl_bytes *text, pl_draft *draft)
{
    if (text->size > TYPING_ROOM / 4) {
        text->data = pl_arena_copy(&draft->arena, *text);
        return text->data ? PLEACH_OK : PL_NO_MEMORY();
    }
    if (text->size > draft->typing_room) {
        draft->typing_room = 0;
        if (!(draft->typing = pl_arena_take(&draft->arena, TYPING_ROOM))) return PL_NO_MEMORY();
        draft->typing_room = TYPING_ROOM;
    }
    text->data = memcpy(draft->typing, text->data, text->size);
    draft->typing += text->size;
    draft->typing_room -= text->size;
    return PLEACH_OK;
}

pleach_status pl_rope_splice(pl_rope *rope, pl_draft *draft, uint64_t at, uint64_t removed,
                             pl_bytes inserted)
{
    pl_entry piece = {.rows = 0};
    if (inserted.size > PL_MAX_ROPE_SIZE - rope->length.in[PL_BYTES])
        return PL_FAIL(PLEACH_ELIMIT, "a text would grow beyond 4 GiB");
    draft->edits++;
    if (removed == rope->length.in[PL_CODE_POINTS]) {
        *rope = (pl_rope){.tx = rope->tx};
    } else if (removed) {
        PL_TRY(cut_or_insert(rope, draft, at, &piece));
        PL_TRY(cut_or_insert(rope, draft, at + removed, &piece));
        PL_TRY(remove_range(draft, rope->draft, at, removed));
        measure(rope, rope->draft);
    }
    if (!inserted.size) return PLEACH_OK;
    PL_TRY(keep_text(&inserted, draft));
    for (piece = pl_rope_piece(inserted); piece.rows;)
        PL_TRY(cut_or_insert(rope, draft, at, &piece));
    return PLEACH_OK;
}

pleach_status pl_rope_put(pl_draft *draft, pl_bytes key, const pl_rope *rope)
{
    if (!rope->length.in[PL_CODE_POINTS]) return pl_draft_delete(draft, key);
    if (!rope->draft) return PLEACH_OK;
    return pl_draft_put_row(draft, key,
                            (pl_entry){.child = rope->draft, .value_size = PL_ROPE_VALUE});
}

pleach_status pl_row_weigh(uint64_t *total, pl_kv_txn *tx, const pl_entry *row)
{
    pl_rope rope = {.tx = tx};
    pl_node *root;
    if (!pl_entry_is_rope(row)) {
        rope.length.in[PL_BYTES] = row->value_size & ~PL_STORED;
    } else if (!pl_entry_is_stored(row)) {
        measure(&rope, row->child);
    } else {
        PL_TRY(pl_node_load(&root, tx, row->id));
        measure(&rope, root);
        pl_node_release(root);
    }
    *total += row->key_size + rope.length.in[PL_BYTES];
    return PLEACH_OK;
}
