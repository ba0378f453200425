#include "storage/bytes.h"

#include <stdlib.h>
#include <utf8proc.h>

size_t pl_bytes_shared(pl_bytes a, pl_bytes b)
{
    size_t most = a.size < b.size ? a.size : b.size, shared = 0;
    while (shared < most && a.data[shared] == b.data[shared])
        shared++;
    return shared;
}

bool pl_is_utf8(pl_bytes text)
{
    for (size_t at = 0; at < text.size;) {
        utf8proc_int32_t code;
        utf8proc_ssize_t width = 1;
        if (text.data[at] >= 0x80)
            width = utf8proc_iterate(text.data + at, (utf8proc_ssize_t)(text.size - at), &code);
        if (width <= 0) return false;
        at += (size_t)width;
    }
    return true;
}

void pl_store_be(uint8_t *out, uint64_t number, size_t width)
{
    for (; width > 0; number >>= 8)
        out[--width] = (uint8_t)number;
}

uint64_t pl_load_be(const uint8_t *bytes, size_t width)
{
    uint64_t number = 0;
    for (size_t i = 0; i < width; i++)
        number = number << 8 | bytes[i];
    return number;
}

bool pl_buf_reserve(pl_buf *buf, size_t more)
{
    size_t capacity = buf->capacity ? buf->capacity * 2 : 128;
    uint8_t *data = NULL;
    if (buf->data && more <= buf->capacity - buf->size) return true;
    if (more <= SIZE_MAX / 2 - buf->size) {
        if (capacity < buf->size + more) capacity = buf->size + more;
        data = realloc(buf->data, capacity);
    }
    if (!data) {
        buf->failed = true;
        return false;
    }
    buf->data = data;
    buf->capacity = capacity;
    return true;
}

void pl_buf_put_be(pl_buf *buf, uint64_t number, size_t width)
{
    uint8_t *room = pl_buf_extend(buf, width);
    if (room) pl_store_be(room, number, width);
}

void pl_buf_put_varint(pl_buf *buf, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        pl_buf_put_byte(buf, (uint8_t)(number | 0x80));
    pl_buf_put_byte(buf, (uint8_t)number);
}

void pl_buf_put_sized(pl_buf *buf, pl_bytes bytes)
{
    pl_buf_put_varint(buf, bytes.size);
    pl_buf_put_bytes(buf, bytes);
}

void pl_buf_dispose(pl_buf *buf)
{
    free(buf->data);
    *buf = (pl_buf){0};
}

pleach_status pl_array_reserve(void *items, size_t *capacity, size_t count, size_t item_size)
{
    size_t grown = count < 4 ? 4 : count * 2;
    void *memory;
    if (count <= *capacity) return PLEACH_OK;
    memcpy(&memory, items, sizeof memory);
    if (!(memory = reallocarray(memory, grown, item_size))) return PL_NO_MEMORY();
    memcpy(items, &memory, sizeof memory);
    *capacity = grown;
    return PLEACH_OK;
}

void pl_read_into(pl_reader *reader, void *out, size_t size)
{
    pl_bytes bytes = pl_read_bytes(reader, size);
    if (bytes.size)
        memcpy(out, bytes.data, size);
    else
        memset(out, 0, size);
}

uint64_t pl_read_be(pl_reader *reader, size_t width)
{
    pl_bytes bytes = pl_read_bytes(reader, width);
    return pl_load_be(bytes.data, bytes.size);
}

uint64_t pl_read_varint(pl_reader *reader)
{
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint8_t byte = pl_read_byte(reader);
        if ((shift && !byte) || (shift == 63 && byte > 1)) break;
        number |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80) return number;
    }
    *reader = (pl_reader){{NULL, 0}, true};
    return 0;
}

pl_bytes pl_read_sized(pl_reader *reader)
{
    return pl_read_bytes(reader, pl_read_varint(reader));
}
