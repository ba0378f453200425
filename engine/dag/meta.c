#include "engine/dag/meta.h"

#include <assert.h>

typedef struct full_key {
    uint8_t bytes[1 + PL_MAX_META_KEY];
} full_key;

static pl_bytes compose(full_key *room, pl_meta_kind kind, pl_bytes key)
{
    assert(key.size <= PL_MAX_META_KEY);
    room->bytes[0] = (uint8_t)kind;
    if (key.size) memcpy(room->bytes + 1, key.data, key.size);
    return pl_bytes_of(room->bytes, 1 + key.size);
}

pleach_status pl_meta_get(pl_bytes *out, pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key)
{
    full_key room;
    return pl_kv_get(out, tx, PL_META, compose(&room, kind, key));
}

pleach_status pl_meta_put(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key, pl_bytes value)
{
    full_key room;
    return pl_kv_put(tx, PL_META, compose(&room, kind, key), value);
}

pleach_status pl_meta_delete(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key)
{
    full_key room;
    return pl_kv_delete(tx, PL_META, compose(&room, kind, key));
}

pleach_status pl_meta_first(pl_record *out, pl_kv_txn *tx, pl_meta_kind kind, pl_bytes prefix)
{
    full_key room;
    PL_TRY(pl_kv_seek(out, tx, PL_META, compose(&room, kind, prefix), 1 + prefix.size));
    if (!out->value.data) return PLEACH_OK;
    out->key = pl_bytes_after(out->key, 1);
    if (out->key.size <= PL_MAX_META_KEY) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a record's key is too long");
}

pleach_status pl_meta_delete_all(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes prefix)
{
    for (;;) {
        pl_record record;
        PL_TRY(pl_meta_first(&record, tx, kind, prefix));
        if (!record.value.data) return PLEACH_OK;
        PL_TRY(pl_meta_delete(tx, kind, record.key));
    }
}

pleach_status pl_meta_put_buf(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key, pl_buf *value)
{
    pleach_status rc = pl_buf_status(value);
    if (rc == PLEACH_OK) rc = pl_meta_put(tx, kind, key, pl_buf_bytes(value));
    pl_buf_dispose(value);
    return rc;
}

typedef struct visitor {
    pl_record_fn visit;
    void *context;
} visitor;

static pleach_status visit_without_kind(pl_record record, void *context)
{
    const visitor *inner = context;
    record.key = pl_bytes_after(record.key, 1);
    return inner->visit(record, inner->context);
}

pleach_status pl_meta_each(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes prefix, pl_record_fn visit,
                           void *context)
{
    full_key room;
    visitor inner = {visit, context};
    return pl_kv_each(tx, PL_META, compose(&room, kind, prefix), visit_without_kind, &inner);
}

pleach_status pl_meta_parsed(const pl_reader *reader, const char *what)
{
    if (pl_reader_finished(reader)) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: its record of %s is malformed", what);
}
