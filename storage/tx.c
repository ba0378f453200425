#include "storage/kv_private.h"

#include <sys/mman.h>
#include <time.h>

#define REMAP_WAIT_SECONDS 5
#define WRITES_PER_READER_CHECK 32

static MDB_val to_lmdb(pl_bytes bytes)
{
    return (MDB_val){bytes.size, (void *)bytes.data};
}

static pl_bytes from_lmdb(MDB_val value)
{
    return pl_bytes_of(value.mv_data, value.mv_size);
}

/* A failed remap is fatal to the environment, so try the address space first. */
static bool can_map(size_t size)
{
    void *trial = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, size) == 0;
}

/* Called with the mutex held. */
static pleach_status grow_map(pl_kv *kv, size_t outgrown)
{
    MDB_envinfo info;
    struct timespec deadline;
    (void)clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += REMAP_WAIT_SECONDS;
    while (kv->live && pthread_cond_timedwait(&kv->idle, &kv->mutex, &deadline) == 0)
        continue;
    if (kv->unmapped) return PLEACH_OK; /* The next transaction reports it. */
    (void)mdb_env_info(kv->env, &info);
    if (info.me_mapsize > outgrown) return PLEACH_OK;
    if (kv->live)
        return PL_FAIL(PLEACH_EBUSY, "the store cannot grow while this process has snapshots, "
                                     "watches or buffered commits open on it");
    size_t file_size = (size_t)pl_kv_file_size(kv);
    size_t size = 2 * (file_size > outgrown ? file_size : outgrown);
    if (size < outgrown || !can_map(size - outgrown))
        return PL_FAIL(PLEACH_ENOMEM, "the store has outgrown this process's address space");
    int code = mdb_env_set_mapsize(kv->env, size);
    kv->unmapped = code != 0;
    return code ? pl_kv_failure(kv, code, "grow") : PLEACH_OK;
}

static pleach_status enter(pl_kv *kv, size_t *map_size)
{
    MDB_envinfo info = {0};
    pthread_mutex_lock(&kv->mutex);
    bool usable = !kv->unmapped;
    kv->live += usable;
    if (usable && map_size) (void)mdb_env_info(kv->env, &info);
    pthread_mutex_unlock(&kv->mutex);
    if (map_size) *map_size = info.me_mapsize;
    if (usable) return PLEACH_OK;
    return PL_FAIL(PLEACH_ENOMEM, "the store could not be remapped: open it again");
}

static void leave(pl_kv *kv)
{
    pthread_mutex_lock(&kv->mutex);
    if (--kv->live == 0) pthread_cond_broadcast(&kv->idle);
    pthread_mutex_unlock(&kv->mutex);
}

void pl_tx_end(pl_tx *tx)
{
    if (!tx->kv) return;
    if (tx->txn) mdb_txn_abort(tx->txn);
    pthread_mutex_destroy(&tx->mutex);
    if (!tx->is_paused) leave(tx->kv);
    *tx = (pl_tx){0};
}

void pl_tx_pause(pl_tx *tx)
{
    mdb_txn_reset(tx->txn);
    tx->is_paused = true;
    leave(tx->kv);
}

static pleach_status grow(pl_kv *kv, size_t outgrown)
{
    pthread_mutex_lock(&kv->mutex);
    pleach_status rc = grow_map(kv, outgrown);
    pthread_mutex_unlock(&kv->mutex);
    return rc;
}

static pleach_status begin(pl_tx *tx, pl_kv *kv, unsigned flags, size_t *map_size)
{
    for (;;) {
        int dead = 0;
        *tx = (pl_tx){0};
        PL_TRY(enter(kv, map_size));
        tx->kv = kv;
        pthread_mutex_init(&tx->mutex, NULL);
        int code = mdb_txn_begin(kv->env, NULL, flags, &tx->txn);
        if (!code) return PLEACH_OK;
        pl_tx_end(tx);
        if (code == MDB_MAP_RESIZED)
            PL_TRY(grow(kv, *map_size));
        else if (code != MDB_READERS_FULL || mdb_reader_check(kv->env, &dead) || !dead)
            return pl_kv_failure(kv, code, flags ? "read" : "write to");
    }
}

pleach_status pl_tx_read(pl_tx *tx, pl_kv *kv)
{
    size_t map_size;
    return begin(tx, kv, MDB_RDONLY, &map_size);
}

pleach_status pl_tx_resume(pl_tx *tx)
{
    pl_kv *kv = tx->kv;
    PL_TRY(enter(kv, NULL));
    tx->is_paused = false;
    if (mdb_txn_renew(tx->txn) == 0) return PLEACH_OK;
    pl_tx_end(tx);
    return pl_tx_read(tx, kv);
}

static pleach_status write_result(pl_tx *tx, int code)
{
    if (code == MDB_MAP_FULL) tx->map_full = true;
    return code ? pl_kv_failure(tx->kv, code, "write to") : PLEACH_OK;
}

pleach_status pl_kv_write(pl_kv *kv, pl_write_fn work, void *context)
{
    /* A deleted file would go on taking writes, which nobody could ever read. */
    if (pl_kv_is_deleted(kv))
        return PL_FAIL(PLEACH_EIO, "the store has been deleted or replaced since it was opened");
    for (;;) {
        pl_tx tx;
        size_t map_size;
        PL_TRY(begin(&tx, kv, 0, &map_size));
        /* A killed reader's slot would keep freed pages from ever being reused. */
        if (++kv->writes % WRITES_PER_READER_CHECK == 0) (void)mdb_reader_check(kv->env, NULL);
        pleach_status rc = work(&tx, context);
        if (rc == PLEACH_OK) {
            rc = write_result(&tx, mdb_txn_commit(tx.txn));
            tx.txn = NULL;
        }
        bool map_full = tx.map_full;
        pl_tx_end(&tx);
        if (!map_full) return rc;
        PL_TRY(grow(kv, map_size));
    }
}

uint64_t pl_tx_revision(const pl_tx *tx)
{
    return mdb_txn_id(tx->txn);
}

/* A live transaction keeps the map in place, so this needs no lock. */
bool pl_tx_is_outdated(const pl_tx *tx)
{
    MDB_envinfo info;
    (void)mdb_env_info(tx->kv->env, &info);
    return info.me_last_txnid != mdb_txn_id(tx->txn);
}

pleach_status pl_tx_used_bytes(uint64_t *out, pl_tx *tx)
{
    int code = 0;
    *out = 0;
    pthread_mutex_lock(&tx->mutex);
    for (size_t i = 0; i < PL_TABLE_COUNT && !code; i++) {
        MDB_stat stat;
        if ((code = mdb_stat(tx->txn, tx->kv->tables[i], &stat)) == 0)
            *out += (uint64_t)stat.ms_psize *
                    (stat.ms_branch_pages + stat.ms_leaf_pages + stat.ms_overflow_pages);
    }
    pthread_mutex_unlock(&tx->mutex);
    return code ? pl_kv_failure(tx->kv, code, "read") : PLEACH_OK;
}

static pleach_status read_result(const pl_tx *tx, int code)
{
    return code && code != MDB_NOTFOUND ? pl_kv_failure(tx->kv, code, "read") : PLEACH_OK;
}

pleach_status pl_tx_get(pl_bytes *out, pl_tx *tx, pl_table table, pl_bytes key)
{
    MDB_val wanted = to_lmdb(key), value;
    *out = pl_bytes_of(NULL, 0);
    if (!tx->kv) return PLEACH_OK;
    pthread_mutex_lock(&tx->mutex);
    int code = mdb_get(tx->txn, tx->kv->tables[table], &wanted, &value);
    pthread_mutex_unlock(&tx->mutex);
    if (!code) *out = from_lmdb(value);
    return read_result(tx, code);
}

/* Visits records from `from` on, while their keys start with `prefix`. */
static pleach_status scan(pl_tx *tx, pl_table table, pl_bytes from, pl_bytes prefix, bool only_one,
                          pl_record_fn visit, void *context)
{
    MDB_cursor *cursor;
    MDB_val key = to_lmdb(from), value;
    pleach_status rc = PLEACH_OK;
    if (!tx->kv) return PLEACH_OK;
    pthread_mutex_lock(&tx->mutex); /* A table's first use in a transaction writes to it. */
    int code = mdb_cursor_open(tx->txn, tx->kv->tables[table], &cursor);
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

pleach_status pl_tx_seek(pl_record *out, pl_tx *tx, pl_table table, pl_bytes from, size_t prefix)
{
    *out = (pl_record){0};
    return scan(tx, table, from, pl_bytes_of(from.data, prefix), true, keep_record, out);
}

pleach_status pl_tx_each(pl_tx *tx, pl_table table, pl_bytes prefix, pl_record_fn visit,
                         void *context)
{
    return scan(tx, table, prefix, prefix, false, visit, context);
}

pleach_status pl_tx_put(pl_tx *tx, pl_table table, pl_bytes key, pl_bytes value)
{
    MDB_val lmdb_key = to_lmdb(key), lmdb_value = to_lmdb(value);
    return write_result(tx, mdb_put(tx->txn, tx->kv->tables[table], &lmdb_key, &lmdb_value, 0));
}

pleach_status pl_tx_delete(pl_tx *tx, pl_table table, pl_bytes key)
{
    MDB_val lmdb_key = to_lmdb(key);
    int code = mdb_del(tx->txn, tx->kv->tables[table], &lmdb_key, NULL);
    return write_result(tx, code == MDB_NOTFOUND ? 0 : code);
}

pleach_status pl_tx_clear(pl_tx *tx, pl_table table)
{
    return write_result(tx, mdb_drop(tx->txn, tx->kv->tables[table], 0));
}
