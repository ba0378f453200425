#include "storage/tree/blob.h"

#include "storage/tree/cache.h"

/* Fills four LMDB overflow pages exactly. Short runs of pages are the easiest to reuse. */
#define CHUNK_SIZE PL_TUNED((size_t)4 * 4096 - 16, (size_t)64)

static pleach_status offer(pl_id *out, pl_refcounts *refcounts, uint8_t kind, pl_bytes body)
{
    pl_object_id(out, kind, body);
    return pl_refcounts_offer(refcounts, out, body);
}

pleach_status pl_blob_offer(pl_id *out, pl_refcounts *refcounts, pl_bytes value)
{
    size_t count = (value.size + CHUNK_SIZE - 1) / CHUNK_SIZE;
    if (count == 1) return offer(out, refcounts, PL_CHUNK, value);
    pl_id *list = pl_arena_take(&refcounts->arena, count * sizeof *list);
    if (!list) return PL_NO_MEMORY();
    for (size_t i = 0; i < count; i++) {
        pl_bytes chunk = pl_bytes_after(value, i * CHUNK_SIZE);
        if (chunk.size > CHUNK_SIZE) chunk.size = CHUNK_SIZE;
        PL_TRY(offer(&list[i], refcounts, PL_CHUNK, chunk));
    }
    return offer(out, refcounts, PL_CHUNK_LIST, pl_bytes_of(list, count * sizeof *list));
}

static pleach_status list_chunks(pl_bytes *out, pl_kv_txn *tx, const pl_id *id)
{
    *out = pl_id_bytes(id);
    return id->bytes[0] == PL_CHUNK_LIST ? pl_object_load(out, tx, id) : PLEACH_OK;
}

pleach_status pl_blob_offer_prefixed(pl_id *out, pl_refcounts *refcounts,
                                     const pl_prefixed_blob *blob)
{
    pl_bytes rest;
    PL_TRY(list_chunks(&rest, refcounts->tx, &blob->rest));
    pl_id *list = pl_arena_take(&refcounts->arena, sizeof *list + rest.size);
    if (!list) return PL_NO_MEMORY();

    memcpy(list + 1, rest.data, rest.size);
    PL_TRY(offer(list, refcounts, PL_CHUNK, blob->prefix));
    return offer(out, refcounts, PL_CHUNK_LIST, pl_bytes_of(list, sizeof *list + rest.size));
}

pleach_status pl_blob_read(pl_buf *out, pl_kv_txn *tx, const pl_id *id, size_t size)
{
    pl_bytes list, chunk;
    pl_buf_truncate(out, 0);
    if (!pl_buf_reserve(out, size)) return PL_NO_MEMORY();
    if (id->bytes[0] == PL_PREFIXED) {
        const pl_prefixed_blob *blob = (const void *)id;
        pl_buf_put_bytes(out, blob->prefix);
        id = &blob->rest;
    }
    PL_TRY(list_chunks(&list, tx, id));
    for (; list.size >= sizeof *id; list = pl_bytes_after(list, sizeof *id)) {
        PL_TRY(pl_object_load(&chunk, tx, (const pl_id *)list.data));
        if (chunk.size > size - out->size) break;
        pl_buf_put_bytes(out, chunk);
    }
    return !list.size && out->size == size ? PLEACH_OK
                                           : pl_object_damaged(id, "has the wrong size");
}
