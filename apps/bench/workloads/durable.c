#include "bench/workloads/durable.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <lmdb.h>
#include <stdlib.h>
#include <string.h>

enum {
    SEED = 6,
    BASELINE_MAP_SIZE = 64 << 20
};

static entry *draw_entries(uint32_t count)
{
    generator random = {SEED};
    entry *entries = allocate(count, sizeof *entries);
    for (uint32_t i = 0; i < count; i++)
        entries[i] = draw_entry(&random, i);
    return entries;
}

static void report_rate(const char *metric, uint32_t commits, double start_ms)
{
    report(metric, commits * 1e3 / (now_ms() - start_ms));
}

void durable_write(uint32_t commits)
{
    entry *entries = draw_entries(commits);
    pleach *store = open_durable("a", PLEACH_OPEN_NEW);
    double start = now_ms();
    for (uint32_t i = 0; i < commits; i++)
        commit_entries(store, &entries[i], 1);
    report_rate("commits_per_s", commits, start);
    pleach_close(store);
    free(entries);
}

void durable_verify(uint32_t commits)
{
    entry *entries = draw_entries(commits);
    pleach *store = open_durable("a", PLEACH_OPEN_EXISTING);
    expect_entries(store, entries, commits);
    pleach_close(store);
    free(entries);
}

static void must_lmdb(int code)
{
    if (code != MDB_SUCCESS) die("LMDB: %s", mdb_strerror(code));
}

static void commit_one_put(MDB_env *env, entry *written)
{
    MDB_txn *txn;
    MDB_dbi table;
    MDB_val key = {strlen(written->path), written->path}, value = {VALUE_SIZE, written->value};
    must_lmdb(mdb_txn_begin(env, NULL, 0, &txn));
    must_lmdb(mdb_dbi_open(txn, NULL, 0, &table));
    must_lmdb(mdb_put(txn, table, &key, &value, 0));
    must_lmdb(mdb_txn_commit(txn));
}

void durable_baseline(uint32_t commits)
{
    MDB_env *env;
    MDB_stat stored;
    entry *entries = draw_entries(commits);
    must_lmdb(mdb_env_create(&env));
    must_lmdb(mdb_env_set_mapsize(env, BASELINE_MAP_SIZE));
    must_lmdb(mdb_env_open(env, "baseline.mdb", MDB_NOSUBDIR, 0600));
    double start = now_ms();
    for (uint32_t i = 0; i < commits; i++)
        commit_one_put(env, &entries[i]);
    report_rate("lmdb_commits_per_s", commits, start);
    must_lmdb(mdb_env_stat(env, &stored));
    if (stored.ms_entries != commits) die("the baseline holds %zu entries", stored.ms_entries);
    mdb_env_close(env);
    free(entries);
}
