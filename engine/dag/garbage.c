#include "engine/dag/garbage.h"

#include "engine/dag/meta.h"

pleach_status pl_garbage_load(pl_bytes *out, pl_kv_txn *tx)
{
    PL_TRY(pl_meta_get(out, tx, PL_META_GARBAGE, PL_NO_KEY));
    if (out->size % sizeof(pl_id) == 0) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: its list of garbage is malformed");
}

pleach_status pl_garbage_add(pl_kv_txn *tx, const pl_id *root)
{
    pl_buf ids = {0};
    pl_bytes stored;
    if (pl_id_is_empty(root)) return PLEACH_OK;

    PL_TRY(pl_root_move(&(pl_id){{0}}, tx, root));
    PL_TRY(pl_garbage_load(&stored, tx));
    pl_buf_put_bytes(&ids, stored);
    pl_buf_put_bytes(&ids, pl_id_bytes(root));
    return pl_meta_put_buf(tx, PL_META_GARBAGE, PL_NO_KEY, &ids);
}

pleach_status pl_garbage_add_none(pl_kv_txn *tx)
{
    pl_bytes stored;
    PL_TRY(pl_garbage_load(&stored, tx));
    return stored.data ? PLEACH_OK : pl_meta_put(tx, PL_META_GARBAGE, PL_NO_KEY, PL_NO_KEY);
}

pleach_status pl_garbage_free_some(pl_kv_txn *tx, size_t most)
{
    pl_buf ids = {0};
    pl_bytes stored;
    PL_TRY(pl_garbage_load(&stored, tx));
    if (!stored.size) return pl_meta_delete(tx, PL_META_GARBAGE, PL_NO_KEY);

    pleach_status rc = pl_buf_assign(&ids, stored);
    for (; most && ids.size && rc == PLEACH_OK; most--)
        rc = pl_release_last(&ids, tx);
    if (rc == PLEACH_OK) rc = pl_meta_put(tx, PL_META_GARBAGE, PL_NO_KEY, pl_buf_bytes(&ids));
    pl_buf_dispose(&ids);
    return rc;
}
