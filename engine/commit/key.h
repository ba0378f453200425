/* Row keys: a path, the object's type, the type's own key, and for most rows a row id. They sort so
 * that an object's rows are together, followed by its children's. docs/format.md has the layout. */
#ifndef PL_COMMIT_KEY_H
#define PL_COMMIT_KEY_H

#include "storage/base/bytes.h"

/* Path keys are UTF-8 with 2 added to each byte, which leaves these three free. */
enum {
    PL_ROWS = 0x00,     /* After a path: the object's own rows. */
    PL_KEY_END = 0x01,  /* After each key of a path. */
    PL_AFTER_ALL = 0xFF /* After a path: beyond its children. Alone: the engine's own rows. */
};

/* Replaces the contents of `out`. */
pleach_status pl_path_encode(pl_buf *out, const char *path);

/* Replaces the contents of `out` with the path as users write it, ending with a NUL. */
pleach_status pl_path_decode(pl_buf *out, pl_bytes encoded);

/* Append one key, with its end mark, and its original without. */
void pl_key_encode(pl_buf *out, pl_bytes key);
void pl_key_decode(pl_buf *out, pl_bytes encoded);

/* The first key of `path`, with its end mark; empty if there is none. */
pl_bytes pl_path_first(pl_bytes path);

/* `path` without its last key. */
pl_bytes pl_path_parent(pl_bytes path);

/* A presence row says only that the object exists. It sorts before the data rows. */
static inline uint8_t pl_type_byte(unsigned type, bool is_data)
{
    return (uint8_t)(type << 1 | is_data);
}

typedef struct pl_row_key {
    pl_bytes path;
    unsigned type;
    bool is_data;
    pl_bytes rest;
} pl_row_key;

/* False for the engine's own rows, and for what is no row key at all. */
bool pl_row_key_split(pl_row_key *out, pl_bytes key);
bool pl_path_is_valid(pl_bytes encoded);

/* Says which operation made a row, and orders rows by time. */
typedef struct pl_row_id {
    uint64_t time, writer;
    uint32_t salt; /* Drawn at each opening, so two copies of a store never make the same row id. */
    uint32_t index; /* Among the rows that its commit creates. */
} pl_row_id;

#define PL_TIME_SIZE 7

void pl_row_id_encode(pl_buf *out, pl_row_id row_id);
pleach_status pl_row_id_decode(pl_row_id *out, pl_bytes encoded);

/* The row id that `key` ends with; empty if it is too short for one. */
pl_bytes pl_row_id_of(pl_bytes key);

static inline pl_bytes pl_without_row_id(pl_bytes key)
{
    return pl_bytes_of(key.data, key.size - pl_row_id_of(key).size);
}

#endif
