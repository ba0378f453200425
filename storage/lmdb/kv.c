#include "storage/base/compress.h"
#include "storage/base/process.h"
#include "storage/lmdb/kv_errors_private.h"
#include "storage/lmdb/kv_map_private.h"
#include "storage/lmdb/kv_private.h"
#include "storage/lmdb/kv_txn.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define FORMAT_KEY "format"
#define FORMAT_SIZE 4

const char *const pl_table_names[PL_TABLE_COUNT] = {"meta", "runs0", "runs1", "objects", "shares"};

/* LMDB's locks and reader slots are the process's, so all its openings of a store share a pl_kv. */
static pthread_mutex_t open_mutex = PTHREAD_MUTEX_INITIALIZER;
static pl_kv *open_list;

static void forget_open_stores(void)
{
    pthread_mutex_init(&open_mutex, NULL);
    open_list = NULL;
}

PL_IN_FORKED_CHILD(forget_open_stores)

const char *pl_kv_path_of(pl_kv_path *room, const char *directory, const char *name)
{
    (void)snprintf(room->text, sizeof room->text, "%s/%s", directory, name);
    return room->text;
}

/* Reading past the end of the file would be SIGBUS. A healthy file can also end before its last
 * page, when that page is free, but it never becomes shorter than it has been. */
static pleach_status refuse_if_cut(const pl_kv *kv, uint64_t written_size)
{
    MDB_envinfo info;
    MDB_stat stat;
    (void)mdb_env_info(kv->map->env, &info);
    (void)mdb_env_stat(kv->map->env, &stat);
    uint64_t size = pl_kv_file_size(kv);
    if (size >= written_size || size >= ((uint64_t)info.me_last_pgno + 1) * stat.ms_psize)
        return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT,
                   "the store is damaged: data.mdb is truncated to %" PRIu64 " of %" PRIu64
                   " bytes",
                   size, written_size);
}

static pleach_status check_format(pl_kv_txn *tx)
{
    pl_bytes format;
    PL_TRY(pl_kv_get(&format, tx, PL_META, pl_bytes_of(FORMAT_KEY, strlen(FORMAT_KEY))));
    if (format.size != FORMAT_SIZE)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: it has no format version");
    uint64_t version = pl_load_be(format.data, FORMAT_SIZE);
    if (version && version <= PLEACH_STORE_FORMAT) return PLEACH_OK;
    return PL_FAIL(PLEACH_EVERSION,
                   "the store has format %" PRIu64 ", and Pleach " PLEACH_VERSION
                   " reads format %d: it needs a newer Pleach",
                   version, PLEACH_STORE_FORMAT);
}

pleach_status pl_kv_set_format(pl_kv_txn *tx, unsigned version)
{
    uint8_t format[FORMAT_SIZE];
    pl_store_be(format, version, sizeof format);
    return pl_kv_put(tx, PL_META, pl_bytes_of(FORMAT_KEY, strlen(FORMAT_KEY)),
                     pl_bytes_of(format, sizeof format));
}

static pleach_status create_tables(pl_kv_txn *tx, void *context)
{
    (void)context;
    for (size_t i = 0; i < PL_TABLE_COUNT; i++) {
        int code = mdb_dbi_open(tx->txn, pl_table_names[i], MDB_CREATE, &tx->map->tables[i]);
        if (code) return pl_kv_failure(tx->kv, code, "create");
    }
    return pl_kv_set_format(tx, 1);
}

static pleach_status open_tables(pl_kv *kv, bool create)
{
    pl_kv_txn tx;
    pleach_status rc = PLEACH_OK;
    if (create && pl_kv_last_txn_id(kv) == 0) return pl_kv_write(kv, create_tables, NULL);
    PL_TRY(pl_kv_begin_read(&tx, kv));
    for (size_t i = 0; i < PL_TABLE_COUNT && rc == PLEACH_OK; i++) {
        int code = mdb_dbi_open(tx.txn, pl_table_names[i], 0, &tx.map->tables[i]);
        if (code == MDB_NOTFOUND)
            rc = PL_FAIL(PLEACH_ECORRUPT, "data.mdb is not a Pleach store: it has no table '%s'",
                         pl_table_names[i]);
        else if (code)
            rc = pl_kv_failure(kv, code, "open");
        else if (i == PL_META)
            rc = check_format(&tx);
    }
    if (rc == PLEACH_OK) { /* Only a commit keeps the table handles. */
        int code = mdb_txn_commit(tx.txn);
        tx.txn = NULL;
        if (code) rc = pl_kv_failure(kv, code, "open");
    }
    pl_kv_txn_end(&tx);
    return rc;
}

static void destroy(pl_kv *kv)
{
    pl_maps_close(kv);
    kv->free_cache(kv->cache);
    pthread_mutex_destroy(&kv->mutex);
    free(kv->directory);
    free(kv);
}

static pleach_status open_new(pl_kv **out, const char *directory, pl_kv_options options,
                              uint64_t file_size)
{
    struct stat file;
    pleach_status rc;
    PL_TRY(pl_lmdb_check_version());
    pl_kv *kv = calloc(1, sizeof *kv);
    if (!kv || !(kv->directory = strdup(directory))) {
        free(kv);
        return PL_NO_MEMORY();
    }
    kv->data_fd = kv->lock_fd = -1;
    kv->free_cache = options.free_cache;
    kv->write_error = options.write_error;
    pthread_mutex_init(&kv->mutex, NULL);
    if ((rc = pl_maps_open(kv, file_size, options.map_size)) != PLEACH_OK ||
        (rc = options.new_cache(&kv->cache)) != PLEACH_OK ||
        (rc = refuse_if_cut(kv, options.written_size)) != PLEACH_OK ||
        (rc = open_tables(kv, options.create)) != PLEACH_OK)
        goto done;
    if (fstat(kv->data_fd, &file) != 0) {
        rc = PL_FAIL_ERRNO(errno, "cannot open the store");
        goto done;
    }
    kv->device = file.st_dev;
    kv->inode = file.st_ino;
    kv->next = open_list;
    *out = open_list = kv;
    kv = NULL;
done:
    if (kv) destroy(kv);
    return rc;
}

pleach_status pl_kv_open(pl_kv **out, const char *directory, pl_kv_options options)
{
    pl_kv_path path;
    struct stat file = {0};
    pleach_status rc = PLEACH_OK;
    *out = NULL;
    if (strlen(pl_kv_path_of(&path, directory, PL_DATA_FILE)) >= PATH_MAX)
        return PL_FAIL_ERRNO(ENAMETOOLONG, "cannot open the store");
    pthread_mutex_lock(&open_mutex);
    bool found = stat(path.text, &file) == 0;
    for (pl_kv *kv = open_list; kv && found; kv = kv->next)
        if (kv->device == file.st_dev && kv->inode == file.st_ino) *out = kv;
    if (!*out && !file.st_size && !options.create)
        rc = PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s is %s", path.text,
                     found ? "empty" : "missing");
    else if (!*out)
        rc = open_new(out, directory, options, (uint64_t)file.st_size);
    if (*out) (*out)->users++;
    pthread_mutex_unlock(&open_mutex);
    return rc;
}

void pl_kv_close(pl_kv *kv)
{
    if (!kv) return;
    pthread_mutex_lock(&open_mutex);
    if (--kv->users == 0) {
        pl_kv **link = &open_list;
        while (*link != kv)
            link = &(*link)->next;
        *link = kv->next;
        destroy(kv);
    }
    if (!open_list) pl_compress_rest();
    pthread_mutex_unlock(&open_mutex);
}

pleach_status pl_kv_require_writable(const pl_kv *kv)
{
    if (!kv->write_error) return PLEACH_OK;
    return PL_FAIL_ERRNO(kv->write_error, "the store at %s is read-only", kv->directory);
}

const char *pl_kv_directory(const pl_kv *kv)
{
    return kv->directory;
}

pl_cache *pl_kv_cache(const pl_kv *kv)
{
    return kv->cache;
}

/* Asking for the times too would have the kernel record those of the next write exactly. */
static struct statx describe_file(const pl_kv *kv)
{
    struct statx file;
    bool known = statx(kv->data_fd, "", AT_EMPTY_PATH, STATX_SIZE | STATX_NLINK, &file) == 0;
    return known ? file : (struct statx){.stx_nlink = 1};
}

uint64_t pl_kv_file_size(const pl_kv *kv)
{
    return describe_file(kv).stx_size;
}

bool pl_kv_is_deleted(const pl_kv *kv)
{
    return describe_file(kv).stx_nlink == 0;
}

static MDB_envinfo describe_env(pl_kv *kv)
{
    MDB_envinfo info = {0};
    pthread_mutex_lock(&kv->mutex);
    if (kv->map->size) (void)mdb_env_info(kv->map->env, &info);
    pthread_mutex_unlock(&kv->mutex);
    return info;
}

uint64_t pl_kv_last_txn_id(pl_kv *kv)
{
    return describe_env(kv).me_last_txnid;
}

uint64_t pl_kv_extent(pl_kv *kv)
{
    return (uint64_t)describe_env(kv).me_last_pgno * (uint64_t)getpagesize();
}
