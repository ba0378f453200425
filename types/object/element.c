#include "types/object/element.h"

#include "engine/commit/device.h"
#include "types/object/value.h"

#define LONGEST_IN_KEY ((size_t)32 << 10)
#define SIGN ((uint64_t)1 << 63)
#define INT64_END 0x1p63

/* What follows a zero byte in a string. */
enum {
    ENDS = 0,
    IS_ZERO = 1,
    /* A cut comes after exactly LONGEST_IN_KEY bytes, so only ENDS can meet it. */
    IS_CUT = 2
};

static uint64_t sortable(double real)
{
    uint64_t bits;
    real += 0.0; /* -0 becomes 0. */
    memcpy(&bits, &real, sizeof bits);
    return bits & SIGN ? ~bits : bits | SIGN;
}

static double from_sortable(uint64_t bits)
{
    double real;
    bits = bits & SIGN ? bits & ~SIGN : ~bits;
    memcpy(&real, &bits, sizeof real);
    return real;
}

/* The greatest double that is not above the number, and what is left over of a large integer. */
static void put_number(pl_buf *out, const pleach_value *number)
{
    bool is_integer = number->kind == PLEACH_INT;
    double nearest = is_integer ? (double)number->integer : number->real;
    uint64_t bits = sortable(nearest), rest = 0;
    if (is_integer) {
        if (nearest >= INT64_END || (int64_t)nearest > number->integer) bits--;
        rest = (uint64_t)(number->integer - (int64_t)from_sortable(bits));
    }
    pl_buf_put_byte(out, PLEACH_INT);
    pl_buf_put_be(out, bits, sizeof bits);
    pl_buf_put_be(out, rest, 2);
}

static pleach_value read_number(pl_reader *reader)
{
    double real = from_sortable(pl_read_be(reader, sizeof real));
    uint64_t rest = pl_read_be(reader, 2);
    bool is_integer = real >= -INT64_END && real < INT64_END && (double)(int64_t)real == real;
    return is_integer ? pleach_int((int64_t)((uint64_t)(int64_t)real + rest)) : pleach_real(real);
}

static void put_string(pl_buf *out, bool *is_cut, pl_bytes string)
{
    uint8_t hash[PLEACH_HASH_SIZE];
    *is_cut = string.size > LONGEST_IN_KEY;
    for (size_t i = 0; i < string.size && i < LONGEST_IN_KEY; i++) {
        pl_buf_put_byte(out, string.data[i]);
        if (!string.data[i]) pl_buf_put_byte(out, IS_ZERO);
    }
    pl_buf_put_byte(out, 0);
    pl_buf_put_byte(out, *is_cut ? IS_CUT : ENDS);
    if (!*is_cut) return;
    pl_hash_pair(hash, string, pl_bytes_of(NULL, 0));
    pl_buf_put(out, hash, sizeof hash);
}

void pl_element_encode(pl_buf *out, bool *is_cut, const pleach_value *element)
{
    *is_cut = false;
    if (element->kind == PLEACH_INT || element->kind == PLEACH_REAL) {
        put_number(out, element);
        return;
    }
    pl_buf_put_byte(out, (uint8_t)element->kind);
    if (element->kind == PLEACH_BOOL) pl_buf_put_byte(out, element->integer != 0);
    if (element->kind >= PLEACH_STRING)
        put_string(out, is_cut, pl_bytes_of(element->data, element->size));
}

void pl_element_decode(pl_buf *out, bool *is_cut, pl_reader *reader)
{
    pleach_value scalar = {.kind = pl_read_byte(reader)};
    *is_cut = false;
    if (scalar.kind == PLEACH_BOOL) scalar.integer = pl_read_byte(reader);
    if (scalar.kind == PLEACH_INT) scalar = read_number(reader);
    if (pl_value_encode(out, &scalar) != PLEACH_OK || scalar.kind < PLEACH_STRING) return;
    for (;;) {
        uint8_t byte = pl_read_byte(reader), mark = byte ? IS_ZERO : pl_read_byte(reader);
        *is_cut = mark == IS_CUT;
        if (mark != IS_ZERO) break;
        pl_buf_put_byte(out, byte);
    }
    if (*is_cut) (void)pl_read_bytes(reader, PLEACH_HASH_SIZE);
}
