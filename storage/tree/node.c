#include "storage/tree/node.h"

#include "storage/tree/rope_node.h"

#include <sodium.h>
#include <stdlib.h>

#define ID_PREFIX 4

/* Keys tend to end alike as well, but for their last few bytes: the rows of one writer do. */
#define SHORTEST_ECHO 8
#define LONGEST_ECHO (SHORTEST_ECHO + 31)
#define LONGEST_TAIL 7

/* An entry as encoded. Its key starts with `shared` bytes of the previous key, and goes on with
 * `own`. Before the last `tail` of those come `echoed` more, as far from the previous key's end. */
typedef struct packed_entry {
    const uint8_t *own, *value;
    uint64_t rows;
    uint32_t shared, own_size, echoed, tail, value_size;
} packed_entry;

typedef struct pl_written_entry {
    uint64_t rows;
    uint32_t key_size, value_size;
    size_t value_at;
} written_entry;

static size_t size_in_node(uint32_t value_size)
{
    return value_size & PL_STORED ? sizeof(pl_id) : value_size;
}

/* Keys are short, and calling memcmp() costs more than comparing them. */
static inline bool is_before(const pl_entry *entry, pl_bytes key)
{
    const size_t word = sizeof(uint64_t);
    size_t common = entry->key_size < key.size ? entry->key_size : key.size;
    if (common < word) return pl_bytes_compare(pl_entry_key(entry), key) < 0;
    for (size_t at = 0;; at += word) {
        bool is_last = at + word >= common;
        if (is_last) at = common - word;
        uint64_t ours = pl_load_be(entry->key + at, word), theirs = pl_load_be(key.data + at, word);
        if (ours != theirs) return ours < theirs;
        if (is_last) return entry->key_size < key.size;
    }
}

/* Keys may lie anywhere. Fetching those of three steps at once leaves two waits, not six. */
static void fetch_probes(const pl_entry *entries, uint32_t count)
{
    for (uint32_t eighth = 1; eighth < 8; eighth++)
        __builtin_prefetch(entries[count * eighth / 8].key);
}

uint32_t pl_node_search(const pl_node *node, pl_bytes key)
{
    uint32_t low = 0, high = node->count;
    for (uint32_t step = 0; low < high; step++) {
        uint32_t middle = (low + high) / 2;
        if (step % 3 == 0 && !node->level) fetch_probes(node->entries + low, high - low);
        if (is_before(&node->entries[middle], key))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint32_t pl_node_search_near(const pl_node *node, pl_bytes key, uint32_t guess)
{
    bool holds = guess < node->count && !is_before(&node->entries[guess], key) &&
                 (!guess || is_before(&node->entries[guess - 1], key));
    return holds ? guess : pl_node_search(node, key);
}

uint64_t pl_key_hash(pl_bytes key)
{
    static const uint8_t fixed[crypto_shorthash_KEYBYTES] = {0};
    uint8_t hash[crypto_shorthash_BYTES];
    crypto_shorthash(hash, key.size ? key.data : fixed, key.size, fixed);
    return pl_load_be(hash, sizeof hash);
}

/* The longest stretch that `key` and `previous` both have `*tail` bytes before their ends. */
static size_t find_echo(size_t *tail, pl_bytes key, pl_bytes previous)
{
    size_t room = key.size < previous.size ? key.size : previous.size;
    for (*tail = 0; *tail <= LONGEST_TAIL && *tail + SHORTEST_ECHO <= room; ++*tail) {
        const uint8_t *ours = key.data + key.size - *tail,
                      *theirs = previous.data + previous.size - *tail;
        size_t size = SHORTEST_ECHO;
        if (memcmp(ours - size, theirs - size, SHORTEST_ECHO) != 0) continue;
        while (size < LONGEST_ECHO && *tail + size < room &&
               *(ours - size - 1) == *(theirs - size - 1))
            size++;
        return size;
    }
    return *tail = 0;
}

static uint8_t *put_bytes(uint8_t *room, const uint8_t *bytes, size_t size)
{
    return size ? mempcpy(room, bytes, size) : room;
}

pleach_status pl_node_writer_add(size_t *size, pl_node_writer *writer, uint32_t level,
                                 const pl_entry *entry)
{
    pl_buf *body = &writer->body;
    pl_bytes key = pl_entry_key(entry), previous = pl_node_writer_last_key(writer);
    size_t shared = pl_bytes_shared(previous, key), value_size = size_in_node(entry->value_size);
    pl_bytes rest = pl_bytes_after(key, shared);
    size_t tail, echoed = find_echo(&tail, rest, previous), start = body->size;
    uint8_t *room = pl_buf_extend(body, rest.size + value_size + (size_t)3 * PL_MAX_VARINT);
    if (!room) return PL_NO_MEMORY();
    room = pl_store_varint(room, shared << 1 | (echoed > 0));
    if (echoed) *room++ = (uint8_t)((echoed - SHORTEST_ECHO) * (LONGEST_TAIL + 1) + tail);
    room = pl_store_varint(room, rest.size - echoed);
    room = put_bytes(room, rest.data, rest.size - echoed - tail);
    room = put_bytes(room, pl_bytes_after(rest, rest.size - tail).data, tail);
    room = pl_store_varint(room, level ? entry->rows : entry->value_size & ~PL_STORED);
    written_entry written = {entry->rows, entry->key_size, entry->value_size,
                             (size_t)(room - body->data)};
    body->size = (size_t)(put_bytes(room, entry->value, value_size) - body->data);
    *size = body->size - start + echoed;

    pl_buf_put_bytes(&writer->keys, key);
    PL_TRY(pl_buf_status(&writer->keys));
    writer->last_key_size = key.size;
    writer->values_size += value_size;
    return PL_PUSH(&writer->entries, written);
}

pleach_status pl_node_new(pl_node **out, const pl_id *id, uint32_t count, size_t contents_size)
{
    size_t size = sizeof(pl_node) + count * sizeof(pl_entry) + contents_size;
    if (!(*out = malloc(size))) return PL_NO_MEMORY();
    **out = (pl_node){
        .level = id->bytes[0] % PL_ROPE, .count = count, .stored = {.id = *id, .footprint = size}};
    atomic_init(&(*out)->stored.references, 1);
    return PLEACH_OK;
}

pleach_status pl_node_writer_decode(pl_node **out, const pl_node_writer *writer, const pl_id *id)
{
    uint32_t count = (uint32_t)writer->entries.count;
    PL_TRY(pl_node_new(out, id, count, writer->keys.size + writer->values_size));
    uint8_t *key = (uint8_t *)&(*out)->entries[count];
    uint8_t *value = put_bytes(key, writer->keys.data, writer->keys.size);
    for (uint32_t i = 0; i < count; i++) {
        const written_entry *entry = &writer->entries.items[i];
        (*out)->entries[i] = (pl_entry){.key = key,
                                        .value = value,
                                        .rows = entry->rows,
                                        .key_size = entry->key_size,
                                        .value_size = entry->value_size};
        key += entry->key_size;
        value =
            put_bytes(value, writer->body.data + entry->value_at, size_in_node(entry->value_size));
    }
    return PLEACH_OK;
}

void pl_node_writer_clear(pl_node_writer *writer)
{
    writer->body.size = writer->keys.size = writer->entries.count = 0;
    writer->last_key_size = writer->values_size = 0;
}

void pl_node_writer_dispose(pl_node_writer *writer)
{
    pl_buf_dispose(&writer->body);
    pl_buf_dispose(&writer->keys);
    free(writer->entries.items);
}

static void read_entry(packed_entry *out, pl_reader *from, uint32_t level)
{
    pl_reader reader = *from;
    uint64_t head = pl_read_varint(&reader);
    uint32_t echo = head & 1 ? pl_read_byte(&reader) : 0;
    pl_bytes own = pl_read_sized(&reader);
    uint64_t number = pl_read_varint(&reader);
    out->shared = (uint32_t)(head >> 1);
    out->echoed = head & 1 ? SHORTEST_ECHO + echo / (LONGEST_TAIL + 1) : 0;
    out->tail = echo % (LONGEST_TAIL + 1);
    out->own = own.data;
    out->own_size = (uint32_t)own.size;
    out->rows = level ? number : 1;
    out->value_size =
        level ? PL_STORED : (uint32_t)number | (number > PL_MAX_INLINE_VALUE ? PL_STORED : 0);
    out->value = pl_read_bytes(&reader, size_in_node(out->value_size)).data;
    from->rest = reader.rest;
    from->failed = reader.failed || head >> 1 > PL_MAX_KEY_SIZE || own.size > PL_MAX_KEY_SIZE ||
                   (!level && number >= PL_STORED);
}

void pl_object_id(pl_id *out, uint8_t kind, pl_bytes body)
{
    crypto_generichash_state state;
    packed_entry first = {0};
    if (kind < PL_MAX_LEVELS) read_entry(&first, &(pl_reader){body, false}, kind);
    out->bytes[0] = kind;
    pl_store_be(out->bytes + 1, first.own ? pl_key_hash(pl_bytes_of(first.own, first.own_size)) : 0,
                ID_PREFIX - 1);
    crypto_generichash_init(&state, NULL, 0, sizeof *out - ID_PREFIX);
    crypto_generichash_update(&state, &kind, 1);
    crypto_generichash_update(&state, body.data, body.size);
    crypto_generichash_final(&state, out->bytes + ID_PREFIX, sizeof *out - ID_PREFIX);
}

pleach_status pl_object_verify(bool *matches, pl_node **node, const pl_id *id, pl_bytes body)
{
    pl_rope_leaf room;
    pl_id actual;
    *matches = false;
    if (id->bytes[0] == PL_ROPE) PL_TRY(pl_rope_leaf_expand(&body, &room));
    pl_object_id(&actual, id->bytes[0], body);
    *matches = pl_id_equal(&actual, id);
    return *matches && node ? pl_node_decode(node, id, body) : PLEACH_OK;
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
        packed_entry *entry = &entries[*count];
        read_entry(entry, &reader, level);
        if (reader.failed || !entry->own || !entry->rows || entry->shared > key_size ||
            entry->echoed + entry->tail > key_size || entry->tail > entry->own_size)
            return false;
        key_size = (size_t)entry->shared + entry->own_size + entry->echoed;
        if (key_size > PL_MAX_KEY_SIZE) return false;
        *size += key_size + size_in_node(entry->value_size);
    }
    return *count && pl_reader_finished(&reader);
}

/* Returns where the key ends. The previous one ends where this starts. */
static uint8_t *unpack_key(uint8_t *key, const packed_entry *entry, size_t previous_size)
{
    size_t middle = entry->own_size - entry->tail;
    uint8_t *end = mempcpy(key, key - previous_size, entry->shared);
    end = mempcpy(end, entry->own, middle);
    if (!entry->echoed) return end;
    end = mempcpy(end, key - entry->tail - entry->echoed, entry->echoed);
    return mempcpy(end, entry->own + middle, entry->tail);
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
    PL_TRY(pl_node_new(out, id, count, size));
    pl_node *node = *out;

    /* Keys lie together, since a search reads nothing else. */
    uint8_t *room = (uint8_t *)&node->entries[count];
    for (uint32_t i = 0; i < count; i++) {
        uint8_t *key = room;
        room = unpack_key(key, &packed[i], i ? node->entries[i - 1].key_size : 0);
        node->entries[i] = (pl_entry){.key = key,
                                      .key_size = (uint32_t)(room - key),
                                      .value_size = packed[i].value_size,
                                      .rows = packed[i].rows};
    }
    for (uint32_t i = 0; i < count; i++) {
        node->entries[i].value = room;
        room = mempcpy(room, packed[i].value, size_in_node(packed[i].value_size));
    }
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
            entry.value = pl_read_bytes(&reader, sizeof(pl_id)).data;
        else if (pl_is_rope_kind(kind))
            entry.value = pl_rope_child_read(&reader).value;
        else
            read_entry(&entry, &reader, kind);
        if (reader.failed)
            return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: an object is malformed");
        if (entry.value_size & PL_STORED) PL_TRY(visit((const pl_id *)entry.value, context));
    }
    return PLEACH_OK;
}
