#include "storage/lmdb/repack.h"

#include "storage/lmdb/kv_errors_private.h"
#include "storage/lmdb/kv_private.h"

#define LARGEST_TABLE ((size_t)16 << 20) /* Writers wait meanwhile. Compacting takes any size. */
#define RECORD_OVERHEAD 10

static pleach_status copy_record(pl_record record, void *records)
{
    pl_buf_put_sized(records, record.key);
    pl_buf_put_sized(records, record.value);
    return pl_buf_status(records);
}

static pleach_status refill(pl_kv_txn *tx, pl_table table, pl_buf *records)
{
    MDB_stat stat;
    int code = mdb_stat(tx->txn, tx->map->tables[table], &stat);
    if (code) return pl_kv_failure(tx->kv, code, "read");
    size_t size = stat.ms_psize * (stat.ms_leaf_pages + stat.ms_overflow_pages);
    if (size > LARGEST_TABLE || stat.ms_leaf_pages < 2) return PLEACH_OK;
    PL_TRY(pl_kv_each(tx, table, pl_bytes_of(NULL, 0), copy_record, records));
    if (records->size + RECORD_OVERHEAD * stat.ms_entries > size / 3 * 2) return PLEACH_OK;
    PL_TRY(pl_kv_clear(tx, table));
    for (pl_reader reader = pl_reader_of(pl_buf_bytes(records)); reader.rest.size;) {
        pl_bytes key = pl_read_sized(&reader);
        PL_TRY(pl_kv_put(tx, table, key, pl_read_sized(&reader)));
    }
    return PLEACH_OK;
}

pleach_status pl_kv_repack(pl_kv_txn *tx, void *context)
{
    pleach_status rc = PLEACH_OK;
    (void)context;
    for (pl_table table = 0; table < PL_TABLE_COUNT && rc == PLEACH_OK; table++) {
        pl_buf records = {0};
        rc = refill(tx, table, &records);
        pl_buf_dispose(&records);
    }
    return rc;
}
