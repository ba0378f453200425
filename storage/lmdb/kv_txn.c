#include "storage/lmdb/kv_txn.h"

#include "storage/lmdb/kv_errors_private.h"
#include "storage/lmdb/kv_locks_private.h"
#include "storage/lmdb/kv_map_private.h"
#include "storage/lmdb/kv_private.h"

#define WRITES_PER_READER_CHECK 32

static MDB_val to_lmdb(pl_bytes bytes)
{
    return (MDB_val){bytes.size, (void *)bytes.data};
}

static pl_bytes from_lmdb(MDB_val value)
{
    return pl_bytes_of(value.mv_data, value.mv_size);
}

void pl_kv_txn_end(pl_kv_txn *tx)
{
    if (!tx->kv) return;
    if (tx->txn) mdb_txn_abort(tx->txn);
    pthread_mutex_destroy(&tx->mutex);
    if (!tx->is_paused) pl_map_leave(tx->map, tx->kv);
    *tx = (pl_kv_txn){0};
}

void pl_kv_txn_pause(pl_kv_txn *tx)
{
    if (!tx->kv || tx->is_paused) return;
    mdb_txn_reset(tx->txn);
    tx->is_paused = true;
    pl_map_leave(tx->map, tx->kv);
}

void pl_kv_txn_swap(pl_kv_txn *a, pl_kv_txn *b)
{
    MDB_txn *txn = a->txn;
    pl_map *map = a->map;
    a->txn = b->txn;
    a->map = b->map;
    b->txn = txn;
    b->map = map;
}

static pleach_status begin(pl_kv_txn *tx, pl_kv *kv, unsigned flags)
{
    for (;;) {
        pl_map *map;
        int dead = 0;
        *tx = (pl_kv_txn){0};
        PL_TRY(pl_map_enter(&map, kv));
        *tx = (pl_kv_txn){.kv = kv, .map = map};
        pthread_mutex_init(&tx->mutex, NULL);
        int code = mdb_txn_begin(map->env, NULL, flags, &tx->txn);
        /* A killed reader's slot would keep freed pages from ever being reused. */
        if (!code && flags != MDB_RDONLY && ++kv->writes % WRITES_PER_READER_CHECK == 0)
            (void)mdb_reader_check(map->env, NULL);
        if (!code) return PLEACH_OK;
        size_t map_size = map->size;
        if (code == MDB_READERS_FULL) (void)mdb_reader_check(map->env, &dead);
        pl_kv_txn_end(tx);
        if (code == MDB_MAP_RESIZED)
            PL_TRY(pl_maps_grow(kv, map_size));
        else if (!dead)
            return pl_kv_failure(kv, code, flags ? "read" : "write to");
    }
}

/* A live transaction keeps its map in place, so this needs no lock. */
static uint64_t txn_id_in_header(const pl_kv_txn *tx)
{
    MDB_envinfo info;
    (void)mdb_env_info(tx->map->env, &info);
    return info.me_last_txnid;
}

static pleach_status begin_again(pl_kv_txn *tx, unsigned flags)
{
    pl_kv *kv = tx->kv;
    pl_kv_txn_end(tx);
    return begin(tx, kv, flags);
}

/* A writer puts its commit in the file's header, and then shows it to readers. If it dies between
 * the two, LMDB does the second only when the write lock is next taken. */
static pleach_status catch_up(pl_kv_txn *reader, bool waits)
{
    uint64_t written = txn_id_in_header(reader);
    if (written <= pl_kv_txn_id(reader)) return PLEACH_OK;
    bool is_under_way = !waits && pl_kv_is_committing(reader->kv, written);
    PL_TRY(begin_again(reader, MDB_RDONLY));
    if (is_under_way || written <= pl_kv_txn_id(reader)) return PLEACH_OK;
    PL_TRY(begin_again(reader, 0));
    return begin_again(reader, MDB_RDONLY);
}

pleach_status pl_kv_begin_read(pl_kv_txn *tx, pl_kv *kv)
{
    PL_TRY(begin(tx, kv, MDB_RDONLY));
    return catch_up(tx, false);
}

pleach_status pl_kv_txn_resume(pl_kv_txn *tx)
{
    pl_map *map;
    PL_TRY(pl_map_enter(&map, tx->kv));
    bool is_renewed = map == tx->map && mdb_txn_renew(tx->txn) == 0;
    tx->is_paused = false;
    tx->map = map;
    if (!is_renewed) PL_TRY(begin_again(tx, MDB_RDONLY));
    return catch_up(tx, false);
}

pleach_status pl_kv_readable_txn_id(uint64_t *out, pl_kv *kv, bool waits)
{
    pl_kv_txn tx;
    PL_TRY(begin(&tx, kv, MDB_RDONLY));
    PL_TRY(catch_up(&tx, waits));
    *out = pl_kv_txn_id(&tx);
    pl_kv_txn_end(&tx);
    return PLEACH_OK;
}

static pleach_status write_result(pl_kv_txn *tx, int code)
{
    if (code == MDB_MAP_FULL) tx->map_full = true;
    return code ? pl_kv_failure(tx->kv, code, "write to") : PLEACH_OK;
}

static pleach_status commit(pl_kv_txn *tx)
{
    uint64_t txn_id = pl_kv_txn_id(tx);
    pl_kv_mark_committing(tx->kv, txn_id, true);
    int code = mdb_txn_commit(tx->txn);
    pl_kv_mark_committing(tx->kv, txn_id, false);
    tx->txn = NULL;
    return write_result(tx, code);
}

pleach_status pl_kv_write(pl_kv *kv, pl_write_fn work, void *context)
{
    PL_TRY(pl_kv_require_writable(kv));
    /* A deleted file would go on taking writes, which nobody could ever read. */
    if (pl_kv_is_deleted(kv))
        return PL_FAIL(PLEACH_EIO, "the store has been deleted or replaced since it was opened");
    for (;;) {
        pl_kv_txn tx;
        PL_TRY(begin(&tx, kv, 0));
        tx.is_write = true;
        pleach_status rc = work(&tx, context);
        if (rc == PLEACH_OK) rc = commit(&tx);
        size_t outgrown = tx.map_full ? tx.map->size : 0;
        pl_kv_txn_end(&tx);
        if (!outgrown) return rc;
        PL_TRY(pl_maps_grow(kv, outgrown));
    }
}

uint64_t pl_kv_txn_id(const pl_kv_txn *tx)
{
    return mdb_txn_id(tx->txn);
}

bool pl_kv_txn_is_outdated(const pl_kv_txn *tx)
{
    return txn_id_in_header(tx) != pl_kv_txn_id(tx);
}

pleach_status pl_kv_used_bytes(uint64_t *out, pl_kv_txn *tx)
{
    int code = 0;
    *out = 0;
    pthread_mutex_lock(&tx->mutex);
    for (size_t i = 0; i < PL_TABLE_COUNT && !code; i++) {
        MDB_stat stat;
        if ((code = mdb_stat(tx->txn, tx->map->tables[i], &stat)) == 0)
            *out += (uint64_t)stat.ms_psize *
                    (stat.ms_branch_pages + stat.ms_leaf_pages + stat.ms_overflow_pages);
    }
    pthread_mutex_unlock(&tx->mutex);
    return code ? pl_kv_failure(tx->kv, code, "read") : PLEACH_OK;
}

static pleach_status read_result(const pl_kv_txn *tx, int code)
{
    return code && code != MDB_NOTFOUND ? pl_kv_failure(tx->kv, code, "read") : PLEACH_OK;
}

pleach_status pl_kv_get(pl_bytes *out, pl_kv_txn *tx, pl_table table, pl_bytes key)
{
    MDB_val wanted = to_lmdb(key), value;
    *out = pl_bytes_of(NULL, 0);
    if (!tx->kv) return PLEACH_OK;
    pthread_mutex_lock(&tx->mutex);
    int code = mdb_get(tx->txn, tx->map->tables[table], &wanted, &value);
    pthread_mutex_unlock(&tx->mutex);
    if (!code) *out = from_lmdb(value);
    return read_result(tx, code);
}

/* Visits records from `from` on, while their keys start with `prefix`. */
static pleach_status scan(pl_kv_txn *tx, pl_table table, pl_bytes from, pl_bytes prefix,
                          bool only_one, pl_record_fn visit, void *context)
{
    MDB_cursor *cursor;
    MDB_val key = to_lmdb(from), value;
    pleach_status rc = PLEACH_OK;
    if (!tx->kv) return PLEACH_OK;
    pthread_mutex_lock(&tx->mutex); /* A table's first use in a transaction writes to it. */
    int code = mdb_cursor_open(tx->txn, tx->map->tables[table], &cursor);
    pthread_mutex_unlock(&tx->mutex);
    if (code) return pl_kv_failure(tx->kv, code, "read");
    code = mdb_cursor_get(cursor, &key, &value, from.size ? MDB_SET_RANGE : MDB_FIRST);
    while (!code && pl_bytes_start_with(from_lmdb(key), prefix)) {
        rc = visit((pl_record){from_lmdb(key), from_lmdb(value)}, context);
        if (rc != PLEACH_OK || only_one) break;
        code = mdb_cursor_get(cursor, &key, &value, MDB_NEXT);
    }
    mdb_cursor_close(cursor);
    return rc != PLEACH_OK ? rc : read_result(tx, code);
}

static pleach_status keep_record(pl_record record, void *out)
{
    *(pl_record *)out = record;
    return PLEACH_OK;
}

pleach_status pl_kv_seek(pl_record *out, pl_kv_txn *tx, pl_table table, pl_bytes from,
                         size_t prefix)
{
    *out = (pl_record){0};
    return scan(tx, table, from, pl_bytes_of(from.data, prefix), true, keep_record, out);
}

pleach_status pl_kv_each(pl_kv_txn *tx, pl_table table, pl_bytes prefix, pl_record_fn visit,
                         void *context)
{
    return scan(tx, table, prefix, prefix, false, visit, context);
}

pleach_status pl_kv_put(pl_kv_txn *tx, pl_table table, pl_bytes key, pl_bytes value)
{
    MDB_val lmdb_key = to_lmdb(key), lmdb_value = to_lmdb(value);
    return write_result(tx, mdb_put(tx->txn, tx->map->tables[table], &lmdb_key, &lmdb_value, 0));
}

pleach_status pl_kv_delete(pl_kv_txn *tx, pl_table table, pl_bytes key)
{
    MDB_val lmdb_key = to_lmdb(key);
    int code = mdb_del(tx->txn, tx->map->tables[table], &lmdb_key, NULL);
    return write_result(tx, code == MDB_NOTFOUND ? 0 : code);
}

pleach_status pl_kv_clear(pl_kv_txn *tx, pl_table table)
{
    return write_result(tx, mdb_drop(tx->txn, tx->map->tables[table], 0));
}
