/* The stored nodes of a rope. A leaf is a chunk of UTF-8, compressed if that is shorter, and named
 * by its text alone. A branch lists its children with their lengths. */
#ifndef PL_TREE_ROPE_NODE_H
#define PL_TREE_ROPE_NODE_H

#include "storage/tree/node.h"

#define PL_MAX_ROPE_CHUNK PL_TUNED(4096, 24)

typedef struct pl_rope_leaf {
    uint8_t bytes[1 + PL_MAX_ROPE_CHUNK];
} pl_rope_leaf;

/* Gives a leaf's body its plain form, which may be put in `room`. */
pleach_status pl_rope_leaf_expand(pl_bytes *body, pl_rope_leaf *room);

/* A body is one of these, and then the text. */
enum {
    PL_ROPE_PLAIN,
    PL_ROPE_COMPRESSED
};

void pl_rope_child_write(pl_buf *body, const pl_entry *child);
pl_entry pl_rope_child_read(pl_reader *reader);
/* A leaf must be in its plain form. */
pleach_status pl_rope_node_decode(pl_node **out, const pl_id *id, pl_bytes body);

/* The entry for valid UTF-8, and a parent's entry for a node. */
pl_entry pl_rope_piece(pl_bytes text);
pl_entry pl_rope_entry_for(pl_node *node);

static inline void pl_rope_count_in(pl_entry *sum, const pl_entry *part)
{
    sum->rows += part->rows;
    sum->bytes += part->bytes;
    sum->utf16 += part->utf16;
}

static inline size_t pl_utf8_width(uint8_t first)
{
    return first < 0x80 ? 1 : first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4;
}

#endif
