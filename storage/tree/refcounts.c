#include "storage/tree/refcounts.h"

#include "storage/tree/cache.h"

#include <stdlib.h>

#define COUNT_SIZE 8

typedef struct pl_counted {
    pl_id id;
    pl_bytes body; /* As offered. */
    int64_t change;
    bool examined, is_new;
} pl_counted;

static pl_counted **slot_of(const pl_refcounts *refcounts, const pl_id *id)
{
    size_t at = pl_id_scatter(id);
    pl_counted **slot;
    while (*(slot = &refcounts->slots[at++ & (refcounts->capacity - 1)]) &&
           !pl_id_equal(&(*slot)->id, id))
        continue;
    return slot;
}

static pleach_status grow(pl_refcounts *refcounts)
{
    pl_refcounts grown = {.capacity = refcounts->capacity ? refcounts->capacity * 2 : 256};
    if (!(grown.slots = calloc(grown.capacity, sizeof(pl_counted *)))) return PL_NO_MEMORY();
    for (size_t i = 0; i < refcounts->capacity; i++)
        if (refcounts->slots[i]) *slot_of(&grown, &refcounts->slots[i]->id) = refcounts->slots[i];
    free(refcounts->slots);
    refcounts->slots = grown.slots;
    refcounts->capacity = grown.capacity;
    return PLEACH_OK;
}

static pleach_status find_or_add(pl_counted **out, pl_refcounts *refcounts, const pl_id *id)
{
    if (refcounts->count >= refcounts->capacity / 2) PL_TRY(grow(refcounts));
    pl_counted **slot = slot_of(refcounts, id);
    if (!*slot) {
        if (!(*slot = pl_arena_take(&refcounts->arena, sizeof **slot))) return PL_NO_MEMORY();
        **slot = (pl_counted){.id = *id};
        refcounts->count++;
    }
    *out = *slot;
    return PLEACH_OK;
}

pleach_status pl_refcounts_offer(pl_refcounts *refcounts, const pl_id *id, pl_bytes body)
{
    pl_counted *staged;
    PL_TRY(find_or_add(&staged, refcounts, id));
    staged->body = body;
    return PLEACH_OK;
}

pl_bytes pl_refcounts_offered(const pl_refcounts *refcounts, const pl_id *id)
{
    const pl_counted *staged = refcounts->capacity ? *slot_of(refcounts, id) : NULL;
    return staged ? staged->body : pl_bytes_of(NULL, 0);
}

static pleach_status stored_count(int64_t *out, pl_kv_txn *tx, const pl_id *id)
{
    pl_bytes count;
    PL_TRY(pl_kv_get(&count, tx, PL_SHARES, pl_id_bytes(id)));
    *out = count.size == COUNT_SIZE ? (int64_t)pl_load_be(count.data, COUNT_SIZE) : 1;
    return PLEACH_OK;
}

/* Releases `decoded`, the object as the cache has it. Without that, it takes reading `body`. */
static pleach_status each_reference(pl_refcounts *refcounts, const pl_id *id, pl_node *decoded,
                                    pl_bytes body, pl_id_fn visit)
{
    pleach_status rc = PLEACH_OK;
    if (!decoded) return pl_object_each_reference(id->bytes[0], body, visit, refcounts);
    for (uint32_t i = 0; i < decoded->count && rc == PLEACH_OK; i++)
        if (pl_entry_is_stored(&decoded->entries[i])) rc = visit(decoded->entries[i].id, refcounts);
    pl_node_release(decoded);
    return rc;
}

static pleach_status retain(const pl_id *id, void *context)
{
    pl_refcounts *refcounts = context;
    pl_counted *staged;
    pl_bytes existing;
    PL_TRY(find_or_add(&staged, refcounts, id));
    staged->change++;
    if (staged->examined || (!staged->body.data && !refcounts->distrusts)) return PLEACH_OK;
    staged->examined = true;
    PL_TRY(pl_kv_get(&existing, refcounts->tx, PL_OBJECTS, pl_id_bytes(id)));
    staged->is_new = !existing.data;
    if (staged->is_new && !staged->body.data)
        return PL_FAIL(PLEACH_EUNREACHABLE,
                       "a part of the snapshot was collected meanwhile: sync again");
    if (!staged->is_new) return PLEACH_OK;
    return each_reference(refcounts, id, pl_cache_get(pl_kv_cache(refcounts->tx->kv), id),
                          staged->body, retain);
}

/* Deleting moves what LMDB has lent. */
static pleach_status copy_body(pl_buf *out, pl_kv_txn *tx, const pl_id *id)
{
    pl_bytes body;
    PL_TRY(pl_kv_get(&body, tx, PL_OBJECTS, pl_id_bytes(id)));
    if (!body.data) return pl_object_damaged(id, "is missing");
    return id->bytes[0] == PL_CHUNK ? PLEACH_OK : pl_buf_assign(out, body);
}

static pleach_status release(const pl_id *id, void *context)
{
    pl_refcounts *refcounts = context;
    pl_counted *staged;
    pl_buf body = {0};
    int64_t count;
    PL_TRY(find_or_add(&staged, refcounts, id));
    if (--staged->change >= 0) return PLEACH_OK;
    PL_TRY(stored_count(&count, refcounts->tx, id));
    if (count + staged->change > 0) return PLEACH_OK;

    staged->change = 0;
    pl_node *decoded = pl_cache_take(pl_kv_cache(refcounts->tx->kv), id);
    pleach_status rc = decoded ? PLEACH_OK : copy_body(&body, refcounts->tx, id);
    if (rc == PLEACH_OK) rc = pl_kv_delete(refcounts->tx, PL_OBJECTS, pl_id_bytes(id));
    if (rc == PLEACH_OK && count > 1) rc = pl_kv_delete(refcounts->tx, PL_SHARES, pl_id_bytes(id));
    if (rc == PLEACH_OK)
        rc = each_reference(refcounts, id, decoded, pl_buf_bytes(&body), release);
    else
        pl_node_release(decoded);
    pl_buf_dispose(&body);
    return rc;
}

pleach_status pl_refcounts_retain(pl_refcounts *refcounts, const pl_id *id)
{
    return pl_id_is_empty(id) ? PLEACH_OK : retain(id, refcounts);
}

pleach_status pl_refcounts_release(pl_refcounts *refcounts, const pl_id *id)
{
    return pl_id_is_empty(id) ? PLEACH_OK : release(id, refcounts);
}

static pleach_status write_staged(pl_kv_txn *tx, const pl_counted *staged)
{
    uint8_t encoded[COUNT_SIZE];
    pl_bytes key = pl_id_bytes(&staged->id);
    int64_t before = 0;
    if (staged->is_new)
        PL_TRY(pl_kv_put(tx, PL_OBJECTS, key, staged->body));
    else
        PL_TRY(stored_count(&before, tx, &staged->id));
    int64_t after = before + staged->change;
    if (after == 1) return before > 1 ? pl_kv_delete(tx, PL_SHARES, key) : PLEACH_OK;
    pl_store_be(encoded, (uint64_t)after, sizeof encoded);
    return pl_kv_put(tx, PL_SHARES, key, pl_bytes_of(encoded, sizeof encoded));
}

static int by_id(const void *a, const void *b)
{
    return memcmp(&(*(pl_counted *const *)a)->id, &(*(pl_counted *const *)b)->id, sizeof(pl_id));
}

pleach_status pl_refcounts_commit(pl_refcounts *refcounts)
{
    size_t changed = 0;
    for (size_t i = 0; i < refcounts->capacity; i++)
        if (refcounts->slots[i] && refcounts->slots[i]->change)
            refcounts->slots[changed++] = refcounts->slots[i];
    /* In key order, LMDB fills its pages. */
    if (changed) qsort(refcounts->slots, changed, sizeof(pl_counted *), by_id);
    for (size_t i = 0; i < changed; i++)
        PL_TRY(write_staged(refcounts->tx, refcounts->slots[i]));
    return PLEACH_OK;
}

void pl_refcounts_dispose(pl_refcounts *refcounts)
{
    free(refcounts->slots);
    pl_arena_dispose(&refcounts->arena);
    *refcounts = (pl_refcounts){0};
}

pleach_status pl_root_move(pl_id *held, pl_kv_txn *tx, const pl_id *wanted)
{
    pl_refcounts refcounts = {.tx = tx};
    pleach_status rc = pl_refcounts_retain(&refcounts, wanted);
    if (rc == PLEACH_OK) rc = pl_refcounts_release(&refcounts, held);
    if (rc == PLEACH_OK) rc = pl_refcounts_commit(&refcounts);
    if (rc == PLEACH_OK) *held = *wanted;
    pl_refcounts_dispose(&refcounts);
    return rc;
}

static pleach_status append_id(const pl_id *id, void *ids)
{
    pl_buf_put_bytes(ids, pl_id_bytes(id));
    return pl_buf_status(ids);
}

pleach_status pl_release_last(pl_buf *ids, pl_kv_txn *tx)
{
    pl_bytes body;
    int64_t count;
    pl_id id;
    memcpy(&id, ids->data + ids->size - sizeof id, sizeof id);
    pl_buf_truncate(ids, ids->size - sizeof id);
    PL_TRY(stored_count(&count, tx, &id));
    if (count > 1 || id.bytes[0] >= PL_CHUNK) return pl_root_move(&id, tx, &(pl_id){{0}});

    PL_TRY(pl_kv_get(&body, tx, PL_OBJECTS, pl_id_bytes(&id)));
    if (!body.data) return pl_object_damaged(&id, "is missing");
    PL_TRY(pl_object_each_reference(id.bytes[0], body, append_id, ids));
    pl_node *cached = pl_cache_take(pl_kv_cache(tx->kv), &id);
    if (cached) pl_node_release(cached);
    return pl_kv_delete(tx, PL_OBJECTS, pl_id_bytes(&id));
}

/* Sums of hashes stand in for a table of counts, which might not fit in memory. */
typedef struct audit {
    pl_kv_txn *tx;
    uint64_t referred, counted;
} audit;

static pleach_status require_object(pl_kv_txn *tx, const pl_id *id)
{
    pl_bytes body;
    PL_TRY(pl_kv_get(&body, tx, PL_OBJECTS, pl_id_bytes(id)));
    return body.data ? PLEACH_OK : pl_object_damaged(id, "is missing");
}

static pleach_status audit_reference(const pl_id *id, void *context)
{
    audit *sums = context;
    sums->referred += pl_key_hash(pl_id_bytes(id));
    return require_object(sums->tx, id);
}

static pleach_status audit_object(pl_record record, void *context)
{
    audit *sums = context;
    const pl_id *id = (const pl_id *)record.key.data;
    pl_bytes body;
    int64_t count;
    if (record.key.size != sizeof *id)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: an object has a malformed id");
    PL_TRY(pl_object_load(&body, sums->tx, id));
    PL_TRY(stored_count(&count, sums->tx, id));
    sums->counted += (uint64_t)count * pl_key_hash(record.key);
    return pl_object_each_reference(id->bytes[0], body, audit_reference, sums);
}

static pleach_status audit_share(pl_record record, void *tx)
{
    if (record.key.size != sizeof(pl_id) || record.value.size != COUNT_SIZE)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a reference count is malformed");
    return require_object(tx, (const pl_id *)record.key.data);
}

pleach_status pl_objects_check(pl_kv_txn *tx, const pl_id *roots, size_t root_count)
{
    audit sums = {tx, 0, 0};
    for (size_t i = 0; i < root_count; i++)
        if (!pl_id_is_empty(&roots[i])) PL_TRY(audit_reference(&roots[i], &sums));
    PL_TRY(pl_kv_each(tx, PL_OBJECTS, pl_bytes_of(NULL, 0), audit_object, &sums));
    PL_TRY(pl_kv_each(tx, PL_SHARES, pl_bytes_of(NULL, 0), audit_share, tx));
    if (sums.referred == sums.counted) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: reference counts are wrong");
}
