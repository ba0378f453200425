/* Borrowed bytes, a growing buffer, and a reader. Buffer and reader remember a failure, so that a
 * whole record is written or parsed first and checked once. */
#ifndef PL_BASE_BYTES_H
#define PL_BASE_BYTES_H

#include "storage/base/error.h"
#include "storage/base/tuning.h"

#include <endian.h>
#include <string.h>

#define PL_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PL_MAX_VARINT 10

typedef struct pl_bytes {
    const uint8_t *data; /* May be NULL if there are none. */
    size_t size;
} pl_bytes;

static inline pl_bytes pl_bytes_of(const void *data, size_t size)
{
    return (pl_bytes){data, size};
}

static inline int pl_bytes_compare(pl_bytes a, pl_bytes b)
{
    size_t common = a.size < b.size ? a.size : b.size;
    int order = a.data && b.data ? memcmp(a.data, b.data, common) : 0;
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

static inline bool pl_bytes_start_with(pl_bytes bytes, pl_bytes prefix)
{
    return bytes.size >= prefix.size &&
           (!bytes.data || !prefix.data || memcmp(bytes.data, prefix.data, prefix.size) == 0);
}

static inline bool pl_bytes_equal(pl_bytes a, pl_bytes b)
{
    return a.size == b.size && pl_bytes_start_with(a, b);
}

static inline pl_bytes pl_bytes_after(pl_bytes bytes, size_t skipped)
{
    return skipped ? (pl_bytes){bytes.data + skipped, bytes.size - skipped} : bytes;
}

size_t pl_bytes_shared(pl_bytes a, pl_bytes b);
size_t pl_leading_ascii(pl_bytes text);
bool pl_is_utf8(pl_bytes text);

/* Big-endian, so that numbers sort as their bytes do. `width` is from 1 to 8. */
static inline void pl_store_be(uint8_t *out, uint64_t number, size_t width)
{
    uint64_t word = htobe64(number << (64 - 8 * width));
    memcpy(out, &word, width);
}

static inline uint64_t pl_load_be(const uint8_t *bytes, size_t width)
{
    uint64_t number = 0;
    if (width == sizeof number) {
        memcpy(&number, bytes, sizeof number);
        return be64toh(number);
    }
    for (size_t i = 0; i < width; i++)
        number = number << 8 | bytes[i];
    return number;
}

/* Starts as {0}. */
typedef struct pl_buf {
    uint8_t *data;
    size_t size, capacity;
    bool failed;
} pl_buf;

bool pl_buf_reserve(pl_buf *buf, size_t more);

/* Adds `size` bytes for the caller to fill; NULL if there is no memory. */
static inline uint8_t *pl_buf_extend(pl_buf *buf, size_t size)
{
    if ((!buf->data || size > buf->capacity - buf->size) && !pl_buf_reserve(buf, size)) return NULL;
    buf->size += size;
    return buf->data + buf->size - size;
}

static inline void pl_buf_put(pl_buf *buf, const void *data, size_t size)
{
    uint8_t *room = data && size ? pl_buf_extend(buf, size) : NULL;
    if (room) memcpy(room, data, size);
}

static inline void pl_buf_put_bytes(pl_buf *buf, pl_bytes bytes)
{
    pl_buf_put(buf, bytes.data, bytes.size);
}

static inline void pl_buf_put_byte(pl_buf *buf, uint8_t byte)
{
    pl_buf_put(buf, &byte, 1);
}

static inline void pl_buf_put_be(pl_buf *buf, uint64_t number, size_t width)
{
    uint8_t *room = pl_buf_extend(buf, width);
    if (room) pl_store_be(room, number, width);
}

/* `room` has PL_MAX_VARINT bytes. Returns where the number ends. */
static inline uint8_t *pl_store_varint(uint8_t *room, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *room++ = (uint8_t)(number | 0x80);
    *room++ = (uint8_t)number;
    return room;
}

static inline void pl_buf_put_varint(pl_buf *buf, uint64_t number)
{
    uint8_t *room = pl_buf_extend(buf, PL_MAX_VARINT);
    if (room) buf->size = (size_t)(pl_store_varint(room, number) - buf->data);
}

/* A varint size, then the bytes. */
static inline void pl_buf_put_sized(pl_buf *buf, pl_bytes bytes)
{
    pl_buf_put_varint(buf, bytes.size);
    pl_buf_put_bytes(buf, bytes);
}

void pl_buf_dispose(pl_buf *buf);

/* Uses `buf` up, also on a failure. Release `*out` with free(). */
pleach_status pl_buf_into_string(char **out, pl_buf *buf);

static inline void pl_buf_truncate(pl_buf *buf, size_t size)
{
    buf->size = size;
    buf->failed = false;
}

static inline pleach_status pl_buf_status(const pl_buf *buf)
{
    return buf->failed ? PL_NO_MEMORY() : PLEACH_OK;
}

static inline pleach_status pl_buf_assign(pl_buf *buf, pl_bytes bytes)
{
    pl_buf_truncate(buf, 0);
    pl_buf_put_bytes(buf, bytes);
    return pl_buf_status(buf);
}

static inline pl_bytes pl_buf_bytes(const pl_buf *buf)
{
    return (pl_bytes){buf->data, buf->data ? buf->size : 0};
}

/* A growing array, which starts as {0} and is released with free(array.items). */
#define PL_ARRAY(type)                                                                             \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count, capacity;                                                                    \
    }

/* `items` is the address of the array's pointer. */
pleach_status pl_array_reserve(void *items, size_t *capacity, size_t count, size_t item_size);

#define PL_PUSH(array, item)                                                                       \
    ((array)->count >= (array)->capacity &&                                                        \
             pl_array_reserve(&(array)->items, &(array)->capacity, (array)->count + 1,             \
                              sizeof(__typeof__(*(array)->items))) != PLEACH_OK                    \
         ? (pleach_status)PLEACH_ENOMEM                                                            \
         : ((array)->items[(array)->count++] = (item), (pleach_status)PLEACH_OK))

/* Past the end, or after any failure, reads give zeros. */
typedef struct pl_reader {
    pl_bytes rest;
    bool failed;
} pl_reader;

static inline pl_reader pl_reader_of(pl_bytes bytes)
{
    return (pl_reader){bytes, false};
}

static inline pl_bytes pl_read_bytes(pl_reader *reader, uint64_t size)
{
    pl_bytes bytes = {reader->rest.data, (size_t)size};
    if (size > reader->rest.size) {
        *reader = (pl_reader){{NULL, 0}, true};
        return reader->rest;
    }
    reader->rest = pl_bytes_after(reader->rest, bytes.size);
    return bytes;
}

static inline uint8_t pl_read_byte(pl_reader *reader)
{
    pl_bytes bytes = pl_read_bytes(reader, 1);
    return bytes.size ? bytes.data[0] : 0;
}

void pl_read_into(pl_reader *reader, void *out, size_t size);
uint64_t pl_read_be(pl_reader *reader, size_t width);

/* The size of the varint that `bytes` starts with; 0 unless it is whole and in its shortest form.
 */
size_t pl_varint_decode(uint64_t *out, pl_bytes bytes);

static inline uint64_t pl_read_varint(pl_reader *reader)
{
    if (reader->rest.size && reader->rest.data[0] < 0x80) return pl_read_byte(reader);
    uint64_t number;
    size_t size = pl_varint_decode(&number, reader->rest);
    (void)pl_read_bytes(reader, size ? size : UINT64_MAX);
    return number;
}

static inline pl_bytes pl_read_sized(pl_reader *reader)
{
    return pl_read_bytes(reader, pl_read_varint(reader));
}

static inline bool pl_reader_finished(const pl_reader *reader)
{
    return !reader->failed && reader->rest.size == 0;
}

static inline uint64_t pl_zigzag(uint64_t number)
{
    return (number << 1) ^ (0 - (number >> 63));
}

static inline uint64_t pl_unzigzag(uint64_t number)
{
    return (number >> 1) ^ (0 - (number & 1));
}

/* Empties it for another use, and frees it if it has room for `too_large` bytes. */
static inline void pl_buf_reset(pl_buf *buf, size_t too_large)
{
    if (buf->capacity >= too_large) pl_buf_dispose(buf);
    pl_buf_truncate(buf, 0);
}

/* For qsort() and bsearch(). */
static inline int pl_compare_u64(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

#endif
