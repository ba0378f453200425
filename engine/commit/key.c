#include "engine/commit/key.h"

#include <pleach/engine.h>
#include <stdlib.h>
#include <utf8proc.h>

#define KEY_SHIFT 2
#define SMALL_ROW_ID_SIZE 20

/* A larger index lies between two marks that give its width, so a row id is found from either
 * end. */
#define SMALL_INDEX 0xF0

void pl_key_encode(pl_buf *out, pl_bytes key)
{
    uint8_t *room = pl_buf_extend(out, key.size + 1);
    if (!room) return;
    for (size_t i = 0; i < key.size; i++)
        room[i] = (uint8_t)(key.data[i] + KEY_SHIFT);
    room[key.size] = PL_KEY_END;
}

void pl_key_decode(pl_buf *out, pl_bytes encoded)
{
    for (size_t i = 0; i + 1 < encoded.size; i++)
        pl_buf_put_byte(out, (uint8_t)(encoded.data[i] - KEY_SHIFT));
}

pl_bytes pl_path_first(pl_bytes path)
{
    const uint8_t *end = path.size ? memchr(path.data, PL_KEY_END, path.size) : NULL;
    return pl_bytes_of(path.data, end ? (size_t)(end - path.data) + 1 : 0);
}

pl_bytes pl_path_parent(pl_bytes path)
{
    const uint8_t *end = path.size ? memrchr(path.data, PL_KEY_END, path.size - 1) : NULL;
    return pl_bytes_of(path.data, end ? (size_t)(end - path.data) + 1 : 0);
}

/* Encodes the key at `*text`, and moves past it. False if an escape is unknown. */
static bool encode_escaped(uint8_t **room, const char **text)
{
    const char *at = *text;
    if (at[0] == '\\' && at[1] == 'e' && (at[2] == '/' || !at[2])) at += 2;
    for (; *at && *at != '/'; at++) {
        char byte = *at;
        if (byte == '\\') {
            byte = *++at;
            if (byte != '/' && byte != '\\' && byte != '0') return false;
            if (byte == '0') byte = '\0';
        }
        *(*room)++ = (uint8_t)((uint8_t)byte + KEY_SHIFT);
    }
    *(*room)++ = PL_KEY_END;
    *text = at;
    return true;
}

static pleach_status path_too_long(void)
{
    return PL_FAIL(PLEACH_ELIMIT, "a path is over the limit of %d bytes", PLEACH_MAX_PATH_SIZE);
}

pleach_status pl_path_encode(pl_buf *out, const char *path)
{
    if (!path) return PL_FAIL(PLEACH_EINVAL, "the path is NULL");
    size_t size = strlen(path), depth = 0;
    if (size > (size_t)3 * PLEACH_MAX_PATH_SIZE) return path_too_long();
    if (!pl_is_utf8(pl_bytes_of(path, size)))
        return PL_FAIL(PLEACH_EINVAL, "the path '%.200s' is not UTF-8", path);
    pl_buf_truncate(out, 0);
    if (!pl_buf_reserve(out, size + 1)) return PL_NO_MEMORY();
    uint8_t *room = out->data;
    for (const char *at = path + (*path == '/'); *at; at += *at == '/') {
        if (*at == '/') return PL_FAIL(PLEACH_EINVAL, "the path '%.200s' has an empty key", path);
        if (!encode_escaped(&room, &at))
            return PL_FAIL(PLEACH_EINVAL, "the path '%.200s' has an unknown \\ escape", path);
        if (++depth > PLEACH_MAX_PATH_DEPTH)
            return PL_FAIL(PLEACH_ELIMIT, "a path is over the limit of %d keys",
                           PLEACH_MAX_PATH_DEPTH);
    }
    out->size = (size_t)(room - out->data);
    return out->size > PLEACH_MAX_PATH_SIZE ? path_too_long() : PLEACH_OK;
}

pleach_status pl_path_decode(pl_buf *out, pl_bytes encoded)
{
    pl_buf_truncate(out, 0);
    for (size_t i = 0; i < encoded.size; i++) {
        uint8_t byte = (uint8_t)(encoded.data[i] - KEY_SHIFT);
        if (encoded.data[i] != PL_KEY_END) {
            if (byte == '/' || byte == '\\' || !byte) pl_buf_put_byte(out, '\\');
            pl_buf_put_byte(out, byte ? byte : '0');
            continue;
        }
        if (i == 0 || encoded.data[i - 1] == PL_KEY_END) pl_buf_put(out, "\\e", 2);
        if (i + 1 < encoded.size) pl_buf_put_byte(out, '/');
    }
    pl_buf_put_byte(out, '\0');
    return pl_buf_status(out);
}

pleach_status pleach_path_join(char **out, const char *parent, const char *key, size_t size)
{
    pl_buf encoded = {0}, text = {0};
    *out = NULL;
    if (size > PLEACH_MAX_PATH_SIZE) return path_too_long();
    if ((size && !key) || !pl_is_utf8(pl_bytes_of(key, size)))
        return PL_FAIL(PLEACH_EINVAL, "a key is not UTF-8");
    pleach_status rc = pl_path_encode(&encoded, parent);
    pl_key_encode(&encoded, pl_bytes_of(key, size));
    if (rc == PLEACH_OK) rc = pl_buf_status(&encoded);
    if (rc == PLEACH_OK) rc = pl_path_decode(&text, pl_buf_bytes(&encoded));
    if (rc == PLEACH_OK)
        *out = (char *)text.data;
    else
        pl_buf_dispose(&text);
    pl_buf_dispose(&encoded);
    return rc;
}

/* The width of the encoded character at the start of `rest`; 0 if there is none. */
static size_t character_width(pl_bytes rest)
{
    uint8_t bytes[4];
    utf8proc_int32_t code;
    size_t size = rest.size < sizeof bytes ? rest.size : sizeof bytes;
    if (rest.data[0] < 0x80 + KEY_SHIFT) return 1;
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(rest.data[i] - KEY_SHIFT);
    utf8proc_ssize_t width = utf8proc_iterate(bytes, (utf8proc_ssize_t)size, &code);
    return width > 0 ? (size_t)width : 0;
}

bool pl_path_is_valid(pl_bytes encoded)
{
    size_t depth = 0, width;
    if (!encoded.size || encoded.size > PLEACH_MAX_PATH_SIZE ||
        encoded.data[encoded.size - 1] != PL_KEY_END)
        return false;
    for (; encoded.size; encoded = pl_bytes_after(encoded, width)) {
        depth += encoded.data[0] == PL_KEY_END;
        if (!(width = character_width(encoded))) return false;
    }
    return depth <= PLEACH_MAX_PATH_DEPTH;
}

bool pl_row_key_split(pl_row_key *out, pl_bytes key)
{
    if (key.size < 2 || key.data[0] == PL_AFTER_ALL) return false;
    const uint8_t *prefix_bytes = memchr(key.data, PL_ROWS, key.size - 1);
    if (!prefix_bytes) return false;
    size_t path_size = (size_t)(prefix_bytes - key.data);
    *out = (pl_row_key){pl_bytes_of(key.data, path_size), prefix_bytes[1] >> 1, prefix_bytes[1] & 1,
                        pl_bytes_after(key, path_size + 2)};
    return true;
}

void pl_row_id_encode(pl_buf *out, pl_row_id row_id)
{
    size_t width = row_id.index < SMALL_INDEX ? 0 : row_id.index <= UINT16_MAX ? 2 : 4;
    pl_buf_put_be(out, row_id.time, PL_TIME_SIZE);
    pl_buf_put_be(out, row_id.writer, sizeof row_id.writer);
    pl_buf_put_be(out, row_id.salt, sizeof row_id.salt);
    pl_buf_put_byte(out, (uint8_t)(width ? SMALL_INDEX + width : row_id.index));
    if (!width) return;
    pl_buf_put_be(out, row_id.index, width);
    pl_buf_put_byte(out, (uint8_t)(SMALL_INDEX + width));
}

pl_bytes pl_row_id_of(pl_bytes key)
{
    size_t last = key.size ? key.data[key.size - 1] : 0;
    size_t size = SMALL_ROW_ID_SIZE + (last < SMALL_INDEX ? 0 : last - SMALL_INDEX + 1);
    return pl_bytes_after(key, size <= key.size ? key.size - size : key.size);
}

pleach_status pl_row_id_decode(pl_row_id *out, pl_bytes encoded)
{
    pl_reader reader = pl_reader_of(encoded);
    out->time = pl_read_be(&reader, PL_TIME_SIZE);
    out->writer = pl_read_be(&reader, sizeof out->writer);
    out->salt = (uint32_t)pl_read_be(&reader, sizeof out->salt);
    out->index = pl_read_byte(&reader);
    if (out->index >= SMALL_INDEX) {
        out->index = (uint32_t)pl_read_be(&reader, out->index - SMALL_INDEX);
        (void)pl_read_byte(&reader);
    }
    if (pl_reader_finished(&reader)) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a row has a malformed tag");
}
