/* The content-addressed objects of the tree: its nodes, those of ropes, and the chunks of large
 * values. docs/format.md gives their encoding. */
#ifndef PL_TREE_NODE_H
#define PL_TREE_NODE_H

#include "storage/base/bytes.h"

#include <stdatomic.h>

#define PL_MAX_LEVELS 32
#define PL_MAX_ENTRIES PL_TUNED(64, 6)
#define PL_MAX_INLINE_VALUE PL_TUNED(512, 40)
#define PL_MAX_KEY_SIZE ((size_t)128 << 10)

/* An object's kind is its level, 0 for a leaf, or one of these. */
enum {
    PL_ROPE = 0x20, /* Plus its level. */
    PL_CHUNK = 0x40,
    PL_CHUNK_LIST = 0x41
};

/* The kind, three bytes that depend on a node's first key, and BLAKE2b-224 of the content. A node
 * thus sorts beside the one it replaces, and LMDB rewrites one page for both. All zeros is the
 * empty tree. */
typedef struct pl_id {
    uint8_t bytes[PLEACH_HASH_SIZE];
} pl_id;

static inline pl_bytes pl_id_bytes(const pl_id *id)
{
    return pl_bytes_of(id->bytes, sizeof id->bytes);
}

static inline bool pl_id_equal(const pl_id *a, const pl_id *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline bool pl_id_is_empty(const pl_id *id)
{
    return pl_id_equal(id, &(pl_id){{0}});
}

/* For hash tables. */
static inline size_t pl_id_scatter(const pl_id *id)
{
    size_t scatter;
    memcpy(&scatter, id->bytes + 8, sizeof scatter);
    return scatter;
}

typedef struct pl_node pl_node;

/* Set in `value_size` when the entry refers to a stored object. */
#define PL_STORED 0x80000000U

/* In place of the size, for a row whose value is a rope. */
#define PL_ROPE_VALUE 0x7FFFFFFFU

/* In a leaf, a row. In a branch, a child, whose keys are at most `key`.
 * In a rope, a piece of text or a child, with `rows` counting its code points. */
typedef struct pl_entry {
    union {
        const uint8_t *key;
        struct {
            uint32_t bytes, utf16;
        };
    };
    union {
        const uint8_t *value;
        const pl_id *id; /* With PL_STORED: the child, or the row's large value. */
        pl_node *child;  /* In a draft's branch, without PL_STORED. */
    };
    uint64_t rows;
    uint32_t key_size, value_size;
} pl_entry;

static inline pl_bytes pl_entry_key(const pl_entry *entry)
{
    return pl_bytes_of(entry->key, entry->key_size);
}

static inline bool pl_entry_is_stored(const pl_entry *entry)
{
    return entry->value_size & PL_STORED;
}

static inline bool pl_entry_is_rope(const pl_entry *row)
{
    return (row->value_size & ~PL_STORED) == PL_ROPE_VALUE;
}

static inline bool pl_is_rope_kind(uint8_t kind)
{
    return kind >= PL_ROPE && kind < PL_ROPE + PL_MAX_LEVELS;
}

/* A stored node is immutable and counts its references. A draft's belongs to the draft. */
struct pl_node {
    uint32_t level, count;
    pl_node *next; /* In a cache bucket, or in a draft's list of spare nodes. */
    union {
        struct {
            uint64_t epoch;
            uint32_t capacity, last_found;
        } draft;
        struct {
            pl_id id;
            size_t footprint;
            pl_node *newer, *older;
            atomic_uint references;
            bool used;
        } stored;
    };
    pl_entry entries[];
};

/* The index of the first entry at or after `key`; `count` if there is none. */
uint32_t pl_node_search(const pl_node *node, pl_bytes key);
uint32_t pl_node_search_near(const pl_node *node, pl_bytes key, uint32_t guess);

/* A fast hash, the same on every peer. */
uint64_t pl_key_hash(pl_bytes key);

/* A rope's leaf must be in its plain form, here and for pl_node_decode(). */
void pl_object_id(pl_id *out, uint8_t kind, pl_bytes body);

/* Holds a body, as it is stored or sent, against its id. If they match and `node` is given, it is
 * decoded too. */
pleach_status pl_object_verify(bool *matches, pl_node **node, const pl_id *id, pl_bytes body);

/* A stored node of a tree or a rope, with one reference. The caller fills in its entries, and the
 * `contents_size` bytes after them. */
pleach_status pl_node_new(pl_node **out, const pl_id *id, uint32_t count, size_t contents_size);

/* A node in the making. It keeps what spares decoding its body again. Starts as {0}. */
typedef struct pl_node_writer {
    pl_buf body, keys;
    PL_ARRAY(struct pl_written_entry) entries;
    size_t last_key_size, values_size;
} pl_node_writer;

/* A row's value must be PL_STORED if it is over PL_MAX_INLINE_VALUE. `*size` is the entry's, with
 * only the start of its key left out. */
pleach_status pl_node_writer_add(size_t *size, pl_node_writer *writer, uint32_t level,
                                 const pl_entry *entry);

static inline pl_bytes pl_node_writer_last_key(const pl_node_writer *writer)
{
    const pl_buf *keys = &writer->keys;
    if (!keys->data) return pl_bytes_of(NULL, 0);
    return pl_bytes_of(keys->data + keys->size - writer->last_key_size, writer->last_key_size);
}

/* What pl_node_decode() makes of the body. */
pleach_status pl_node_writer_decode(pl_node **out, const pl_node_writer *writer, const pl_id *id);
void pl_node_writer_clear(pl_node_writer *writer);
void pl_node_writer_dispose(pl_node_writer *writer);

/* Copies and validates `body`. Release `*out` with pl_node_release(). */
pleach_status pl_node_decode(pl_node **out, const pl_id *id, pl_bytes body);
void pl_node_release(pl_node *node);

typedef pleach_status (*pl_id_fn)(const pl_id *id, void *context);
pleach_status pl_object_each_reference(uint8_t kind, pl_bytes body, pl_id_fn visit, void *context);

void pl_object_explain_damage(const pl_id *id, const char *fault);

static inline pleach_status pl_object_damaged(const pl_id *id, const char *fault)
{
    pl_object_explain_damage(id, fault);
    return PLEACH_ECORRUPT;
}

#endif
