#include "storage/node.h"

#include "storage/rope_node.h"

#include <sodium.h>
#include <stdlib.h>

#define ID_PREFIX 4

/* An entry as encoded: its key is the previous key's first `shared` bytes, then `suffix`. */
typedef struct packed_entry {
    uint64_t shared;
    pl_bytes suffix, value;
    uint64_t rows;
    uint32_t value_size;
} packed_entry;

uint32_t pl_node_search(const pl_node *node, pl_bytes key)
{
    uint32_t low = 0, high = node->count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (pl_bytes_compare(pl_entry_key(&node->entries[middle]), key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint64_t pl_key_hash(pl_bytes key)
{
    static const uint8_t fixed[crypto_shorthash_KEYBYTES] = {0};
    uint8_t hash[crypto_shorthash_BYTES];
    crypto_shorthash(hash, key.size ? key.data : fixed, key.size, fixed);
    return pl_load_be(hash, sizeof hash);
}

void pl_entry_encode(pl_buf *body, uint32_t level, pl_bytes previous_key, const pl_entry *entry)
{
    size_t shared = pl_bytes_shared(previous_key, pl_entry_key(entry));
    pl_buf_put_varint(body, shared);
    pl_buf_put_sized(body, pl_bytes_after(pl_entry_key(entry), shared));
    pl_buf_put_varint(body, level ? entry->rows : entry->value_size & ~PL_STORED);
    pl_buf_put(body, entry->value, pl_entry_is_stored(entry) ? sizeof(pl_id) : entry->value_size);
}

static packed_entry read_entry(pl_reader *reader, uint32_t level)
{
    packed_entry entry = {.rows = 1, .value_size = PL_STORED};
    entry.shared = pl_read_varint(reader);
    entry.suffix = pl_read_sized(reader);
    uint64_t number = pl_read_varint(reader);
    if (level)
        entry.rows = number;
    else if (number >= PL_STORED)
        reader->failed = true;
    else
        entry.value_size = (uint32_t)number | (number > PL_MAX_INLINE_VALUE ? PL_STORED : 0);
    entry.value = pl_read_bytes(reader, entry.value_size & PL_STORED ? sizeof(pl_id) : number);
    return entry;
}

void pl_object_id(pl_id *out, uint8_t kind, pl_bytes body)
{
    crypto_generichash_state state;
    pl_reader reader = pl_reader_of(body);
    pl_rope_text room;
    if (kind == PL_ROPE) body = pl_rope_leaf_text(&room, body);
    out->bytes[0] = kind;
    pl_store_be(out->bytes + 1,
                kind < PL_MAX_LEVELS ? pl_key_hash(read_entry(&reader, kind).suffix) : 0,
                ID_PREFIX - 1);
    crypto_generichash_init(&state, NULL, 0, sizeof *out - ID_PREFIX);
    crypto_generichash_update(&state, &kind, 1);
    crypto_generichash_update(&state, body.data, body.size);
    crypto_generichash_final(&state, out->bytes + ID_PREFIX, sizeof *out - ID_PREFIX);
}

void pl_object_explain_damage(const pl_id *id, const char *fault)
{
    char hex[2 * sizeof *id + 1];
    pl_explain(PLEACH_ECORRUPT, "the store is damaged: object %s %s",
               sodium_bin2hex(hex, sizeof hex, id->bytes, sizeof *id), fault);
}

static bool unpack(packed_entry *entries, uint32_t *count, size_t *size, uint32_t level,
                   pl_bytes body)
{
    pl_reader reader = pl_reader_of(body);
    size_t key_size = 0;
    for (*count = 0, *size = 0; reader.rest.size && *count < PL_MAX_ENTRIES; ++*count) {
        packed_entry entry = entries[*count] = read_entry(&reader, level);
        if (entry.shared > key_size || !entry.rows) return false;
        key_size = (size_t)entry.shared + entry.suffix.size;
        if (key_size > PL_MAX_KEY_SIZE) return false;
        *size += key_size + entry.value.size;
    }
    return *count && pl_reader_finished(&reader);
}

pleach_status pl_node_decode(pl_node **out, const pl_id *id, pl_bytes body)
{
    packed_entry packed[PL_MAX_ENTRIES];
    uint32_t count, level = id->bytes[0];
    size_t size;
    *out = NULL;
    if (pl_is_rope_kind(id->bytes[0])) return pl_rope_node_decode(out, id, body);
    if (level >= PL_MAX_LEVELS || !unpack(packed, &count, &size, level, body))
        return pl_object_damaged(id, "is not a tree node");
    size += sizeof(pl_node) + count * sizeof(pl_entry);
    pl_node *node = malloc(size);
    if (!node) return PL_NO_MEMORY();
    *node = (pl_node){.level = level, .count = count, .stored = {.id = *id, .footprint = size}};
    atomic_init(&node->stored.references, 1);

    /* Keys lie together, since a search reads nothing else. */
    uint8_t *room = (uint8_t *)&node->entries[count];
    for (uint32_t i = 0; i < count; i++) {
        size_t shared = (size_t)packed[i].shared;
        node->entries[i] = (pl_entry){.key = room,
                                      .key_size = (uint32_t)(shared + packed[i].suffix.size),
                                      .value_size = packed[i].value_size,
                                      .rows = packed[i].rows};
        if (i) memcpy(room, node->entries[i - 1].key, shared);
        room = mempcpy(room + shared, packed[i].suffix.data, packed[i].suffix.size);
    }
    for (uint32_t i = 0; i < count; i++) {
        node->entries[i].value = room;
        room = mempcpy(room, packed[i].value.data, packed[i].value.size);
    }
    *out = node;
    return PLEACH_OK;
}

void pl_node_release(pl_node *node)
{
    if (node && atomic_fetch_sub(&node->stored.references, 1) == 1) free(node);
}

pleach_status pl_object_each_reference(uint8_t kind, pl_bytes body, pl_id_fn visit, void *context)
{
    pl_reader reader = pl_reader_of(body);
    while (kind != PL_CHUNK && kind != PL_ROPE && reader.rest.size) {
        packed_entry entry = {.value_size = PL_STORED};
        if (kind == PL_CHUNK_LIST)
            entry.value = pl_read_bytes(&reader, sizeof(pl_id));
        else if (pl_is_rope_kind(kind))
            entry.value.data = pl_rope_child_read(&reader).value;
        else
            entry = read_entry(&reader, kind);
        if (reader.failed)
            return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: an object is malformed");
        if (entry.value_size & PL_STORED) PL_TRY(visit((const pl_id *)entry.value.data, context));
    }
    return PLEACH_OK;
}
