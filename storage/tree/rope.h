/* A row's value as a rope: UTF-8 in a tree whose shape depends on the text alone, and which counts
 * code points, bytes and UTF-16 units. It is edited within a draft, as a tree of pieces. */
#ifndef PL_TREE_ROPE_H
#define PL_TREE_ROPE_H

#include "storage/tree/draft.h"
#include "storage/tree/refcounts.h"

/* Counts fit 32 bits, with room for merges of texts that are each at the limit for users. */
#define PL_MAX_ROPE_SIZE (UINT32_MAX - 1)

typedef enum pl_unit {
    PL_CODE_POINTS,
    PL_BYTES,
    PL_UTF16,
    PL_UNIT_COUNT
} pl_unit;

/* A position or a length, in each unit. */
typedef struct pl_span {
    uint64_t in[PL_UNIT_COUNT];
} pl_span;

/* Valid until its tree next changes by other means. An absent row is an empty rope. */
typedef struct pl_rope {
    pl_kv_txn *tx;
    pl_node *draft;
    pl_id id; /* Unless `draft` is set. */
    pl_span length;
} pl_rope;

pleach_status pl_rope_open(pl_rope *out, pl_cursor *cursor, pl_bytes key);

/* PLEACH_EINVAL if `offset` is past the end, or inside a character. */
pleach_status pl_rope_locate(pl_span *out, const pl_rope *rope, pl_unit unit, uint64_t offset);

/* Appends `count` code points from `at` on, which the rope must have. */
pleach_status pl_rope_read(pl_buf *out, const pl_rope *rope, uint64_t at, uint64_t count);

/* In code points, which the rope must have. `inserted` is valid UTF-8. */
pleach_status pl_rope_splice(pl_rope *rope, pl_draft *draft, uint64_t at, uint64_t removed,
                             pl_bytes inserted);

/* Makes an edited rope the value of `key`, or deletes the row if it is empty. */
pleach_status pl_rope_put(pl_draft *draft, pl_bytes key, const pl_rope *rope);

static inline uint64_t pl_count_code_points(pl_bytes text)
{
    uint64_t count = 0;
    for (size_t i = 0; i < text.size; i++)
        count += (text.data[i] & 0xC0) != 0x80;
    return count;
}

/* The first `count` code points of `text`. */
pl_bytes pl_first_code_points(pl_bytes text, uint64_t count);

/* The same, and moves `text` past them. */
static inline pl_bytes pl_take_code_points(pl_bytes *text, uint64_t count)
{
    pl_bytes taken = pl_first_code_points(*text, count);
    *text = pl_bytes_after(*text, taken.size);
    return taken;
}

/* Adds the bytes of a row's key and value, be that a rope or not, to `*total`. */
pleach_status pl_row_weigh(uint64_t *total, pl_kv_txn *tx, const pl_entry *row);

#endif
