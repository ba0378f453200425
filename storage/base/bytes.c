#include "storage/base/bytes.h"

#include <stdlib.h>
#include <utf8proc.h>

#define WORD sizeof(uint64_t)

size_t pl_bytes_shared(pl_bytes a, pl_bytes b)
{
    size_t most = a.size < b.size ? a.size : b.size, shared = 0;
    for (; shared + WORD <= most; shared += WORD) {
        uint64_t differing = pl_load_be(a.data + shared, WORD) ^ pl_load_be(b.data + shared, WORD);
        if (differing) return shared + (size_t)__builtin_clzll(differing) / 8;
    }
    while (shared < most && a.data[shared] == b.data[shared])
        shared++;
    return shared;
}

size_t pl_leading_ascii(pl_bytes text)
{
    size_t size = 0;
    while (size + WORD <= text.size && !(pl_load_be(text.data + size, WORD) & 0x8080808080808080U))
        size += WORD;
    while (size < text.size && text.data[size] < 0x80)
        size++;
    return size;
}

bool pl_is_utf8(pl_bytes text)
{
    while ((text = pl_bytes_after(text, pl_leading_ascii(text))).size) {
        utf8proc_int32_t code;
        utf8proc_ssize_t width = utf8proc_iterate(text.data, (utf8proc_ssize_t)text.size, &code);
        if (width <= 0) return false;
        text = pl_bytes_after(text, (size_t)width);
    }
    return true;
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

pleach_status pl_buf_into_string(char **out, pl_buf *buf)
{
    pl_buf_put_byte(buf, '\0');
    pleach_status rc = pl_buf_status(buf);
    if (rc == PLEACH_OK)
        *out = (char *)buf->data;
    else
        pl_buf_dispose(buf);
    return rc;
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

size_t pl_varint_decode(uint64_t *out, pl_bytes bytes)
{
    uint64_t number = 0;
    *out = 0;
    for (size_t at = 0; at < bytes.size && at < PL_MAX_VARINT; at++) {
        uint8_t byte = bytes.data[at];
        if ((at && !byte) || (at == PL_MAX_VARINT - 1 && byte > 1)) break;
        number |= (uint64_t)(byte & 0x7F) << 7 * at;
        if (byte >= 0x80) continue;
        *out = number;
        return at + 1;
    }
    return 0;
}
