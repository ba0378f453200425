#include "storage/tree/rope_node.h"

#include "storage/base/compress.h"

pleach_status pl_rope_leaf_expand(pl_bytes *body, pl_rope_leaf *room)
{
    size_t size = PL_MAX_ROPE_CHUNK;
    if (!body->size || body->data[0] != PL_ROPE_COMPRESSED) return PLEACH_OK;
    room->bytes[0] = PL_ROPE_PLAIN;
    PL_TRY(pl_decompress(room->bytes + 1, &size, pl_bytes_after(*body, 1)));
    *body = pl_bytes_of(room, 1 + size);
    return PLEACH_OK;
}

void pl_rope_child_write(pl_buf *body, const pl_entry *child)
{
    pl_buf_put_varint(body, child->rows);
    pl_buf_put_varint(body, child->bytes - child->rows);
    pl_buf_put_varint(body, child->utf16 - child->rows);
    pl_buf_put_bytes(body, pl_id_bytes(child->id));
}

pl_entry pl_rope_child_read(pl_reader *reader)
{
    pl_entry child = {.rows = (uint32_t)pl_read_varint(reader), .value_size = PL_STORED};
    child.bytes = (uint32_t)(child.rows + pl_read_varint(reader));
    child.utf16 = (uint32_t)(child.rows + pl_read_varint(reader));
    child.value = pl_read_bytes(reader, sizeof(pl_id)).data;
    if (!child.rows) reader->failed = true;
    return child;
}

pl_entry pl_rope_piece(pl_bytes text)
{
    size_t ascii = pl_leading_ascii(text);
    pl_entry piece = {.value = text.data, .bytes = (uint32_t)text.size, .rows = ascii};
    for (size_t i = ascii; i < text.size; i++) {
        piece.rows += (text.data[i] & 0xC0) != 0x80;
        piece.utf16 += text.data[i] >= 0xF0;
    }
    piece.utf16 += (uint32_t)piece.rows;
    return piece;
}

pl_entry pl_rope_entry_for(pl_node *node)
{
    pl_entry sum = {.child = node, .bytes = 0, .utf16 = 0};
    for (uint32_t i = 0; i < node->count; i++)
        pl_rope_count_in(&sum, &node->entries[i]);
    return sum;
}

/* A branch's entries point into a copy of its body, and a leaf's into its text. */
pleach_status pl_rope_node_decode(pl_node **out, const pl_id *id, pl_bytes body)
{
    uint32_t level = id->bytes[0] - (uint32_t)PL_ROPE, count = level ? 0 : 1;
    bool is_plain = body.size && body.data[0] == PL_ROPE_PLAIN && body.size <= sizeof(pl_rope_leaf);
    if (!level) body = pl_bytes_after(body, is_plain ? 1 : body.size);
    pl_reader reader = pl_reader_of(body);
    for (; level && reader.rest.size; count++)
        (void)pl_rope_child_read(&reader);
    if (!body.size || reader.failed || count > PL_MAX_ENTRIES || (!level && !pl_is_utf8(body)))
        return pl_object_damaged(id, "is not a part of a rope");
    PL_TRY(pl_node_new(out, id, count, body.size));
    pl_node *node = *out;
    reader =
        pl_reader_of(pl_bytes_of(memcpy(&node->entries[count], body.data, body.size), body.size));
    for (uint32_t i = 0; i < count; i++)
        node->entries[i] = level ? pl_rope_child_read(&reader) : pl_rope_piece(reader.rest);
    return PLEACH_OK;
}
