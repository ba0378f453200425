#include "storage/tree/refcounts.h"

#include "storage/tree/cache.h"

#include <stdlib.h>

#define COUNT_SIZE 8

typedef struct pl_staged {
    pl_id id;
    pl_bytes body; /* As offered. */
    int64_t change;
    bool examined, is_new;
} pl_staged;

static pl_staged **slot_of(const pl_stage *stage, const pl_id *id)
{
    size_t at = pl_id_scatter(id);
    pl_staged **slot;
    while (*(slot = &stage->slots[at++ & (stage->capacity - 1)]) && !pl_id_equal(&(*slot)->id, id))
        continue;
    return slot;
}

static pleach_status grow(pl_stage *stage)
{
    pl_stage grown = {.capacity = stage->capacity ? stage->capacity * 2 : 256};
    if (!(grown.slots = calloc(grown.capacity, sizeof(pl_staged *)))) return PL_NO_MEMORY();
    for (size_t i = 0; i < stage->capacity; i++)
        if (stage->slots[i]) *slot_of(&grown, &stage->slots[i]->id) = stage->slots[i];
    free(stage->slots);
    stage->slots = grown.slots;
    stage->capacity = grown.capacity;
    return PLEACH_OK;
}

static pleach_status find_or_add(pl_staged **out, pl_stage *stage, const pl_id *id)
{
    if (stage->count >= stage->capacity / 2) PL_TRY(grow(stage));
    pl_staged **slot = slot_of(stage, id);
    if (!*slot) {
        if (!(*slot = pl_arena_take(&stage->arena, sizeof **slot))) return PL_NO_MEMORY();
        **slot = (pl_staged){.id = *id};
        stage->count++;
    }
    *out = *slot;
    return PLEACH_OK;
}

pleach_status pl_stage_offer(pl_stage *stage, const pl_id *id, pl_bytes body)
{
    pl_staged *staged;
    PL_TRY(find_or_add(&staged, stage, id));
    staged->body = body;
    return PLEACH_OK;
}

static pleach_status stored_count(int64_t *out, pl_tx *tx, const pl_id *id)
{
    pl_bytes count;
    PL_TRY(pl_tx_get(&count, tx, PL_SHARES, pl_id_bytes(id)));
    *out = count.size == COUNT_SIZE ? (int64_t)pl_load_be(count.data, COUNT_SIZE) : 1;
    return PLEACH_OK;
}

/* Releases `decoded`, the object as the cache has it. Without that, it takes reading `body`. */
static pleach_status each_reference(pl_stage *stage, const pl_id *id, pl_node *decoded,
                                    pl_bytes body, pl_id_fn visit)
{
    pleach_status rc = PLEACH_OK;
    if (!decoded) return pl_object_each_reference(id->bytes[0], body, visit, stage);
    for (uint32_t i = 0; i < decoded->count && rc == PLEACH_OK; i++)
        if (pl_entry_is_stored(&decoded->entries[i])) rc = visit(decoded->entries[i].id, stage);
    pl_node_release(decoded);
    return rc;
}

static pleach_status retain(const pl_id *id, void *context)
{
    pl_stage *stage = context;
    pl_staged *staged;
    pl_bytes existing;
    PL_TRY(find_or_add(&staged, stage, id));
    staged->change++;
    if (staged->examined || (!staged->body.data && !stage->distrusts)) return PLEACH_OK;
    staged->examined = true;
    PL_TRY(pl_tx_get(&existing, stage->tx, PL_OBJECTS, pl_id_bytes(id)));
    staged->is_new = !existing.data;
    if (staged->is_new && !staged->body.data)
        return PL_FAIL(PLEACH_EUNREACHABLE,
                       "a part of the snapshot was collected meanwhile: sync again");
    if (!staged->is_new) return PLEACH_OK;
    return each_reference(stage, id, pl_cache_recall(pl_kv_cache(stage->tx->kv), id), staged->body,
                          retain);
}

/* Deleting moves what LMDB has lent. */
static pleach_status copy_body(pl_buf *out, pl_tx *tx, const pl_id *id)
{
    pl_bytes body;
    PL_TRY(pl_tx_get(&body, tx, PL_OBJECTS, pl_id_bytes(id)));
    if (!body.data) return pl_object_damaged(id, "is missing");
    return id->bytes[0] == PL_CHUNK ? PLEACH_OK : pl_buf_assign(out, body);
}

static pleach_status release(const pl_id *id, void *context)
{
    pl_stage *stage = context;
    pl_staged *staged;
    pl_buf body = {0};
    int64_t count;
    PL_TRY(find_or_add(&staged, stage, id));
    if (--staged->change >= 0) return PLEACH_OK;
    PL_TRY(stored_count(&count, stage->tx, id));
    if (count + staged->change > 0) return PLEACH_OK;

    staged->change = 0;
    pl_node *decoded = pl_cache_take(pl_kv_cache(stage->tx->kv), id);
    pleach_status rc = decoded ? PLEACH_OK : copy_body(&body, stage->tx, id);
    if (rc == PLEACH_OK) rc = pl_tx_delete(stage->tx, PL_OBJECTS, pl_id_bytes(id));
    if (rc == PLEACH_OK && count > 1) rc = pl_tx_delete(stage->tx, PL_SHARES, pl_id_bytes(id));
    if (rc == PLEACH_OK)
        rc = each_reference(stage, id, decoded, pl_buf_bytes(&body), release);
    else
        pl_node_release(decoded);
    pl_buf_dispose(&body);
    return rc;
}

pleach_status pl_stage_retain(pl_stage *stage, const pl_id *id)
{
    return pl_id_is_empty(id) ? PLEACH_OK : retain(id, stage);
}

pleach_status pl_stage_release(pl_stage *stage, const pl_id *id)
{
    return pl_id_is_empty(id) ? PLEACH_OK : release(id, stage);
}

static pleach_status write_staged(pl_tx *tx, const pl_staged *staged)
{
    uint8_t encoded[COUNT_SIZE];
    pl_bytes key = pl_id_bytes(&staged->id);
    int64_t before = 0;
    if (staged->is_new)
        PL_TRY(pl_tx_put(tx, PL_OBJECTS, key, staged->body));
    else
        PL_TRY(stored_count(&before, tx, &staged->id));
    int64_t after = before + staged->change;
    if (after == 1) return before > 1 ? pl_tx_delete(tx, PL_SHARES, key) : PLEACH_OK;
    pl_store_be(encoded, (uint64_t)after, sizeof encoded);
    return pl_tx_put(tx, PL_SHARES, key, pl_bytes_of(encoded, sizeof encoded));
}

static int by_id(const void *a, const void *b)
{
    return memcmp(&(*(pl_staged *const *)a)->id, &(*(pl_staged *const *)b)->id, sizeof(pl_id));
}

pleach_status pl_stage_commit(pl_stage *stage)
{
    size_t changed = 0;
    for (size_t i = 0; i < stage->capacity; i++)
        if (stage->slots[i] && stage->slots[i]->change) stage->slots[changed++] = stage->slots[i];
    /* In key order, LMDB fills its pages. */
    if (changed) qsort(stage->slots, changed, sizeof(pl_staged *), by_id);
    for (size_t i = 0; i < changed; i++)
        PL_TRY(write_staged(stage->tx, stage->slots[i]));
    return PLEACH_OK;
}

void pl_stage_dispose(pl_stage *stage)
{
    free(stage->slots);
    pl_arena_dispose(&stage->arena);
    *stage = (pl_stage){0};
}

pleach_status pl_root_move(pl_id *held, pl_tx *tx, const pl_id *wanted)
{
    pl_stage stage = {.tx = tx};
    pleach_status rc = pl_stage_retain(&stage, wanted);
    if (rc == PLEACH_OK) rc = pl_stage_release(&stage, held);
    if (rc == PLEACH_OK) rc = pl_stage_commit(&stage);
    if (rc == PLEACH_OK) *held = *wanted;
    pl_stage_dispose(&stage);
    return rc;
}

/* Sums of hashes stand in for a table of counts, which might not fit in memory. */
typedef struct audit {
    pl_tx *tx;
    uint64_t referred, counted;
} audit;

static pleach_status require_object(pl_tx *tx, const pl_id *id)
{
    pl_bytes body;
    PL_TRY(pl_tx_get(&body, tx, PL_OBJECTS, pl_id_bytes(id)));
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

pleach_status pl_objects_check(pl_tx *tx, const pl_id *roots, size_t root_count)
{
    audit sums = {tx, 0, 0};
    for (size_t i = 0; i < root_count; i++)
        if (!pl_id_is_empty(&roots[i])) PL_TRY(audit_reference(&roots[i], &sums));
    PL_TRY(pl_tx_each(tx, PL_OBJECTS, pl_bytes_of(NULL, 0), audit_object, &sums));
    PL_TRY(pl_tx_each(tx, PL_SHARES, pl_bytes_of(NULL, 0), audit_share, tx));
    if (sums.referred == sums.counted) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: reference counts are wrong");
}
