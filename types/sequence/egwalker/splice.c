#include "types/sequence/egwalker/splice.h"

#include "storage/tree/rope.h"

#include <stdlib.h>

enum {
    KIND_MASK = 3,
    OPENS = 4,
    WAS_EMPTY = 8,
    REMOVES = 16,
    REMOVES_BY_NAME = 32
};

bool pl_stamps_equal(const pl_stamps *a, const pl_stamps *b)
{
    for (size_t i = 0; i < a->count && a->count == b->count; i++)
        if (pl_stamp_compare(a->items[i], b->items[i]) != 0) return false;
    return a->count == b->count;
}

bool pl_stamps_have(const pl_stamps *stamps, pl_stamp stamp)
{
    for (size_t i = 0; i < stamps->count; i++)
        if (pl_stamp_compare(stamps->items[i], stamp) == 0) return true;
    return false;
}

pleach_status pl_stamps_copy(pl_stamps *out, const pl_stamps *stamps)
{
    out->count = 0;
    for (size_t i = 0; i < stamps->count; i++)
        PL_TRY(PL_PUSH(out, stamps->items[i]));
    return PLEACH_OK;
}

pleach_status pl_stamps_add(pl_stamps *stamps, pl_stamp stamp)
{
    PL_TRY(PL_PUSH(stamps, stamp));
    size_t at = stamps->count - 1;
    for (; at && pl_stamp_compare(stamps->items[at - 1], stamp) > 0; at--)
        stamps->items[at] = stamps->items[at - 1];
    stamps->items[at] = stamp;
    return PLEACH_OK;
}

pleach_status pl_stamps_advance(pl_stamps *heads, const pl_stamps *parents, pl_stamp event)
{
    size_t kept = 0;
    for (size_t i = 0; i < heads->count; i++)
        if (!pl_stamps_have(parents, heads->items[i])) heads->items[kept++] = heads->items[i];
    heads->count = kept;
    return pl_stamps_add(heads, event);
}

/* Each is how much earlier it is, with a bit for another opening, and a bit for more to come. */
void pl_stamps_write(pl_buf *out, const pl_stamps *stamps, pl_stamp later)
{
    if (!stamps->count) pl_buf_put_byte(out, 0);
    for (size_t i = 0; i < stamps->count; i++) {
        pl_stamp stamp = stamps->items[i];
        bool other = !pl_same_opening(stamp, later);
        pl_buf_put_varint(out, (later.time - stamp.time) << 2 | (uint64_t)other << 1 |
                                   (i + 1 < stamps->count));
        if (other) pl_buf_put_be(out, stamp.writer, sizeof stamp.writer);
        if (other) pl_buf_put_be(out, stamp.salt, sizeof stamp.salt);
    }
}

pleach_status pl_stamps_read(pl_stamps *out, pl_reader *reader, pl_stamp later)
{
    out->count = 0;
    for (bool more = true; more && !reader->failed;) {
        uint64_t first_word = pl_read_varint(reader);
        pl_stamp stamp = later;
        if (!first_word && !out->count) break;
        more = first_word & 1;
        stamp.time -= first_word >> 2;
        if (first_word & 2) stamp.writer = pl_read_be(reader, sizeof stamp.writer);
        if (first_word & 2) stamp.salt = (uint32_t)pl_read_be(reader, sizeof stamp.salt);
        if (stamp.time >= later.time ||
            (out->count && pl_stamp_compare(out->items[out->count - 1], stamp) >= 0))
            reader->failed = true;
        PL_TRY(PL_PUSH(out, stamp));
    }
    return PLEACH_OK;
}

void pl_splice_write(pl_buf *out, const pl_splice *splice)
{
    pl_buf_put_byte(
        out,
        (uint8_t)(splice->kind | (splice->opens ? OPENS : 0) | (splice->was_empty ? WAS_EMPTY : 0) |
                  (splice->removed.size ? REMOVES : 0) | (splice->number ? REMOVES_BY_NAME : 0)));
    if (splice->opens || splice->kind == PL_SUPERSEDE) pl_buf_put_sized(out, splice->parents);
    pl_buf_put_varint(out, splice->at);
    if (splice->kind == PL_MOVE) pl_buf_put_varint(out, splice->to);
    if (splice->removed.size) pl_buf_put_sized(out, splice->removed);
    if (splice->number) pl_buf_put_varint(out, splice->number);
    if (splice->number) pl_buf_put_varint(out, splice->removed_by_name);
    pl_buf_put_bytes(out, splice->inserted);
}

bool pl_splice_read(pl_splice *out, pl_bytes encoded)
{
    pl_reader reader = pl_reader_of(encoded);
    uint8_t flags = pl_read_byte(&reader);
    *out = (pl_splice){
        .kind = flags & KIND_MASK, .opens = flags & OPENS, .was_empty = flags & WAS_EMPTY};
    if (out->opens || out->kind == PL_SUPERSEDE) out->parents = pl_read_sized(&reader);
    out->at = pl_read_varint(&reader);
    if (out->kind == PL_MOVE) out->to = pl_read_varint(&reader);
    if (flags & REMOVES) out->removed = pl_read_sized(&reader);
    if (flags & REMOVES_BY_NAME) {
        out->number = pl_read_varint(&reader);
        out->removed_by_name = pl_read_varint(&reader);
        reader.failed |= (flags & REMOVES) || out->kind != PL_REPLACE || !out->number ||
                         out->number > UINT32_MAX || !out->removed_by_name ||
                         out->removed_by_name > PL_MAX_ROPE_SIZE;
    }
    out->inserted = reader.rest;
    return !reader.failed && flags < 2 * REMOVES_BY_NAME && out->kind <= PL_SUPERSEDE;
}

/* The elements of a list are ASCII. */
static bool holds_elements(pl_bytes text, unsigned width)
{
    return pl_is_utf8(text) &&
           (width == 1 || (text.size % width == 0 && pl_count_code_points(text) == text.size));
}

bool pl_splice_is_valid(pl_bytes encoded, unsigned width)
{
    pl_splice splice;
    if (!pl_splice_read(&splice, encoded) || splice.at > PL_MAX_ROPE_SIZE ||
        splice.to > PL_MAX_ROPE_SIZE || !holds_elements(splice.removed, width) ||
        !holds_elements(splice.inserted, width) || splice.removed_by_name % width)
        return false;
    bool has_text = splice.removed.size || splice.number || splice.inserted.size;
    if (splice.kind == PL_SUPERSEDE) return !has_text && !splice.opens;
    return splice.kind == PL_REPLACE
               ? has_text
               : width > 1 && !splice.removed.size && splice.inserted.size == width;
}
