#include "types/object/value.h"

#include <math.h>
#include <stdlib.h>

pleach_value pleach_null(void)
{
    return (pleach_value){.kind = PLEACH_NULL};
}

pleach_value pleach_bool(bool truth)
{
    return (pleach_value){.kind = PLEACH_BOOL, .integer = truth};
}

pleach_value pleach_int(int64_t integer)
{
    return (pleach_value){.kind = PLEACH_INT, .integer = integer};
}

pleach_value pleach_real(double real)
{
    return (pleach_value){.kind = PLEACH_REAL, .real = real};
}

pleach_value pleach_string(const char *string)
{
    return string ? pleach_string_n(string, strlen(string)) : pleach_null();
}

pleach_value pleach_string_n(const char *string, size_t size)
{
    return (pleach_value){.kind = PLEACH_STRING, .data = string, .size = size};
}

pleach_value pleach_bytes(const void *data, size_t size)
{
    return (pleach_value){.kind = PLEACH_BYTES, .data = data, .size = size};
}

pleach_value pleach_json(const char *text, size_t size)
{
    return (pleach_value){.kind = PLEACH_JSON, .data = text, .size = size};
}

void pleach_value_dispose(pleach_value *value)
{
    if (!value) return;
    free((void *)value->data);
    *value = pleach_null();
}

pleach_status pl_value_check(const pleach_value *value)
{
    if (value->kind > PLEACH_JSON) return PL_FAIL(PLEACH_EINVAL, "a value's kind is unknown");
    if (value->kind == PLEACH_REAL && !isfinite(value->real))
        return PL_FAIL(PLEACH_EINVAL, "a real must be finite");
    if (value->kind < PLEACH_STRING) return PLEACH_OK;
    if (value->size > PLEACH_MAX_VALUE_SIZE)
        return PL_FAIL(PLEACH_ELIMIT, "a value of %zu bytes is over the limit of %lu MiB",
                       value->size, PLEACH_MAX_VALUE_SIZE >> 20);
    if (value->size && !value->data) return PL_FAIL(PLEACH_EINVAL, "a value's data is NULL");
    if (value->kind != PLEACH_BYTES && !pl_is_utf8(pl_bytes_of(value->data, value->size)))
        return PL_FAIL(PLEACH_EINVAL, "a string is not UTF-8");
    return PLEACH_OK;
}

pleach_status pl_value_encode(pl_buf *out, const pleach_value *value)
{
    uint64_t bits;
    pl_buf_truncate(out, 0);
    pl_buf_put_byte(out, (uint8_t)value->kind);
    if (value->kind == PLEACH_BOOL) {
        pl_buf_put_byte(out, value->integer != 0);
    } else if (value->kind == PLEACH_INT) {
        pl_buf_put_varint(out, pl_zigzag((uint64_t)value->integer));
    } else if (value->kind == PLEACH_REAL) {
        memcpy(&bits, &value->real, sizeof bits);
        pl_buf_put_be(out, bits, sizeof bits);
    } else if (value->kind != PLEACH_NULL) {
        pl_buf_put(out, value->data, value->size);
    }
    return pl_buf_status(out);
}

static bool decode(pleach_value *out, pl_bytes encoded)
{
    pl_reader reader = pl_reader_of(encoded);
    *out = (pleach_value){.kind = pl_read_byte(&reader)};
    if (out->kind == PLEACH_BOOL) {
        out->integer = pl_read_byte(&reader);
        if (out->integer > 1) return false;
    } else if (out->kind == PLEACH_INT) {
        out->integer = (int64_t)pl_unzigzag(pl_read_varint(&reader));
    } else if (out->kind == PLEACH_REAL) {
        uint64_t bits = pl_read_be(&reader, sizeof bits);
        memcpy(&out->real, &bits, sizeof bits);
    } else if (out->kind != PLEACH_NULL) {
        out->size = reader.rest.size;
        out->data = (const char *)pl_read_bytes(&reader, out->size).data;
    }
    return out->kind <= PLEACH_JSON && pl_reader_finished(&reader);
}

pleach_status pl_value_decode(pleach_value *out, pl_bytes encoded)
{
    if (decode(out, encoded)) return PLEACH_OK;
    *out = pleach_null();
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a value is malformed");
}

bool pl_value_is_valid(pl_bytes encoded)
{
    pleach_value value;
    return decode(&value, encoded) && pl_value_check(&value) == PLEACH_OK;
}

pleach_status pl_value_decode_copy(pleach_value *out, pl_buf *room, pl_bytes encoded)
{
    PL_TRY(pl_value_decode(out, encoded));
    if (out->kind < PLEACH_STRING) return PLEACH_OK;
    if (room) pl_buf_truncate(room, 0);
    char *copy = room ? (char *)pl_buf_extend(room, out->size + 1) : malloc(out->size + 1);
    if (!copy) {
        *out = pleach_null();
        return PL_NO_MEMORY();
    }
    memcpy(copy, out->data, out->size);
    copy[out->size] = '\0';
    out->data = copy;
    return PLEACH_OK;
}
