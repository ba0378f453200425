#include "storage/lmdb/compact_copy.h"

#include "storage/lmdb/kv_errors_private.h"
#include "storage/lmdb/kv_private.h"
#include "storage/lmdb/kv_txn.h"

#include <fcntl.h>
#include <unistd.h>

#define BYTES_PER_WRITE ((size_t)32 << 20)

typedef struct packing {
    MDB_env *env;
    MDB_txn *txn;
    MDB_dbi table;
    size_t unwritten;
    int code;
} packing;

static void commit(packing *job)
{
    job->code = mdb_txn_commit(job->txn);
    job->txn = NULL;
    job->unwritten = 0;
}

static pleach_status append(pl_record record, void *context)
{
    packing *job = context;
    MDB_val key = {record.key.size, (void *)record.key.data};
    MDB_val value = {record.value.size, (void *)record.value.data};
    job->code = mdb_put(job->txn, job->table, &key, &value, MDB_APPEND);
    job->unwritten += record.key.size + record.value.size;
    if (!job->code && job->unwritten > BYTES_PER_WRITE) commit(job);
    if (!job->code && !job->txn) job->code = mdb_txn_begin(job->env, NULL, 0, &job->txn);
    return job->code ? PLEACH_EIO : PLEACH_OK;
}

static pleach_status copy_tables(packing *job, pl_kv_txn *source)
{
    for (pl_table table = 0; table < PL_TABLE_COUNT && !job->code; table++) {
        if (!job->txn) job->code = mdb_txn_begin(job->env, NULL, 0, &job->txn);
        if (!job->code)
            job->code = mdb_dbi_open(job->txn, pl_table_names[table], MDB_CREATE, &job->table);
        if (!job->code) PL_TRY(pl_kv_each(source, table, pl_bytes_of(NULL, 0), append, job));
        /* Two commits at least: a file with one is taken for a store that was never finished. */
        if (!job->code && (table == PL_META || table + 1 == PL_TABLE_COUNT)) commit(job);
    }
    if (!job->code) job->code = mdb_env_sync(job->env, 1);
    return PLEACH_OK;
}

/* LMDB reports a short write as EIO. One more write to the copy tells what cut it short. */
static pleach_status explain(const packing *job, const pl_kv *kv)
{
    int fd, code = job->code;
    if (code == EIO && job->env && mdb_env_get_fd(job->env, &fd) == 0 && fd >= 0 &&
        pwrite(fd, "", 1, lseek(fd, 0, SEEK_END) + getpagesize()) < 0)
        code = errno;
    if (code > 0) return PL_FAIL_ERRNO(code, "cannot write a copy of the store");
    return pl_kv_failure(kv, code, "copy");
}

/* The pages in use suffice, but for a few that each commit copies. */
static int open_copy(MDB_env **out, const char *path, uint64_t used_bytes)
{
    int fd, code = mdb_env_create(out);
    if (!code) code = mdb_env_set_maxdbs(*out, PL_TABLE_COUNT);
    if (!code) code = mdb_env_set_mapsize(*out, (size_t)(used_bytes + used_bytes / 8 + 4 * PL_MIB));
    if (!code) code = mdb_env_open(*out, path, MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOSYNC, 0600);
    if (!code) code = mdb_env_get_fd(*out, &fd);
    if (!code) (void)fcntl(fd, F_SETFD, FD_CLOEXEC);
    return code;
}

pleach_status pl_kv_copy_packed(pl_kv *kv, const char *path)
{
    packing job = {0};
    pl_kv_txn source;
    uint64_t used_bytes;
    PL_TRY(pl_kv_begin_read(&source, kv));
    pleach_status rc = pl_kv_used_bytes(&used_bytes, &source);
    if (rc == PLEACH_OK) job.code = open_copy(&job.env, path, used_bytes);
    if (rc == PLEACH_OK && !job.code) rc = copy_tables(&job, &source);
    if (job.code) rc = explain(&job, kv);
    if (job.txn) mdb_txn_abort(job.txn);
    if (job.env) mdb_env_close(job.env);
    pl_kv_txn_end(&source);
    return rc;
}
