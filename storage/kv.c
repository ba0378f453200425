#include "storage/cache.h"
#include "storage/compress.h"
#include "storage/kv_private.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define MIB ((uint64_t)1 << 20)
#define ROOMY_MAP (sizeof(size_t) > 4 ? MIB << 18 : MIB << 8)
#define FORMAT_KEY "format"
#define FORMAT_SIZE 4

/* Transactions of the library itself need reader slots beside the users' snapshots. */
#define READERS (PLEACH_MAX_SNAPSHOTS + 64)
#define LOCK_FILE_SIZE ((off_t)(READERS + 2) * 64) /* A cache line each, and a header. */

const char *const pl_table_names[PL_TABLE_COUNT] = {"meta", "runs0", "runs1", "objects", "shares"};

/* A second LMDB environment on the same files would drop the first one's locks. */
static pthread_mutex_t open_mutex = PTHREAD_MUTEX_INITIALIZER;
static pl_kv *open_list;

/* LMDB reports a short write as EIO, whatever cut it short. */
static bool out_of_room(const pl_kv *kv)
{
    struct statvfs disk;
    struct rlimit limit;
    if (fstatvfs(kv->data_fd, &disk) == 0 && disk.f_blocks &&
        (uint64_t)disk.f_bavail * disk.f_frsize < MIB)
        return true;
    return getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY &&
           pl_kv_file_size(kv) + MIB > limit.rlim_cur;
}

pleach_status pl_kv_failure(const pl_kv *kv, int code, const char *action)
{
    if (code == ENOSPC || (code == EIO && out_of_room(kv)))
        return PL_FAIL(PLEACH_EFULL, "cannot %s the store: the disk is full", action);
    if (code > 0) return PL_FAIL_ERRNO(code, "cannot %s the store", action);
    if (code == MDB_PANIC)
        return PL_FAIL(PLEACH_EIO,
                       "cannot %s the store since a write to its header failed: "
                       "close it, and open it again",
                       action);
    if (code == MDB_MAP_FULL) return PL_FAIL(PLEACH_ELIMIT, "the store has outgrown its map");
    if (code == MDB_READERS_FULL)
        return PL_FAIL(PLEACH_ELIMIT, "the store has %d snapshots open, which is the limit",
                       PLEACH_MAX_SNAPSHOTS);
    return PL_FAIL(PLEACH_ECORRUPT, "cannot %s the store, which is damaged: %s", action,
                   mdb_strerror(code));
}

/* Address space is cheap and remapping is not, but the host program needs some too. */
static size_t choose_map_size(uint64_t file_size)
{
    struct rlimit limit;
    uint64_t size = file_size * 4 > ROOMY_MAP ? file_size * 4 : ROOMY_MAP;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY &&
        size > limit.rlim_cur / 8)
        size = limit.rlim_cur / 8;
    return (size_t)(size / MIB * MIB);
}

/* LMDB writes to its lock file through a map, where a hole on a full disk would be SIGBUS. Any
 * other trouble with the file is left for LMDB to report. */
static pleach_status reserve_lock_file(const char *directory)
{
    char path[PATH_MAX];
    struct stat file;
    if (snprintf(path, sizeof path, "%s/lock.mdb", directory) >= (int)sizeof path ||
        (stat(path, &file) == 0 && file.st_blocks * 512 >= LOCK_FILE_SIZE))
        return PLEACH_OK;
    int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0) return PLEACH_OK;
    int error = fallocate(fd, 0, 0, LOCK_FILE_SIZE) == 0 ? 0 : errno;
    (void)close(fd);
    if (error != ENOSPC && error != EDQUOT) return PLEACH_OK;
    return PL_FAIL(PLEACH_EFULL, "cannot open the store: the disk is full");
}

static pleach_status map_file(pl_kv *kv, const char *directory, size_t size)
{
    PL_TRY(reserve_lock_file(directory));
    for (;; size /= 2) {
        int code = mdb_env_create(&kv->env);
        if (!code) code = mdb_env_set_maxdbs(kv->env, PL_TABLE_COUNT);
        if (!code) code = mdb_env_set_maxreaders(kv->env, READERS);
        if (!code) code = mdb_env_set_mapsize(kv->env, size);
        if (!code) code = mdb_env_open(kv->env, directory, MDB_NOTLS | MDB_NORDAHEAD, 0600);
        if (!code) break;
        if (kv->env) mdb_env_close(kv->env);
        kv->env = NULL;
        if ((code != ENOMEM && code != EINVAL) || size <= MIB)
            return pl_kv_failure(kv, code, "open");
    }
    (void)mdb_env_get_fd(kv->env, &kv->data_fd);
    (void)fcntl(kv->data_fd, F_SETFD, FD_CLOEXEC);
    (void)mdb_reader_check(kv->env, NULL);
    return PLEACH_OK;
}

/* Reading past the end of the file would be SIGBUS. A healthy file can also end before its last
 * page, when that page is free, but it never becomes shorter than it has been. */
static pleach_status refuse_if_cut(const pl_kv *kv, uint64_t written_size)
{
    MDB_envinfo info;
    MDB_stat stat;
    (void)mdb_env_info(kv->env, &info);
    (void)mdb_env_stat(kv->env, &stat);
    uint64_t size = pl_kv_file_size(kv);
    if (size >= written_size || size >= ((uint64_t)info.me_last_pgno + 1) * stat.ms_psize)
        return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT,
                   "the store is damaged: data.mdb is truncated to %" PRIu64 " of %" PRIu64
                   " bytes",
                   size, written_size);
}

static pleach_status check_format(pl_tx *tx)
{
    pl_bytes format;
    PL_TRY(pl_tx_get(&format, tx, PL_META, pl_bytes_of(FORMAT_KEY, strlen(FORMAT_KEY))));
    if (format.size != FORMAT_SIZE)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: it has no format version");
    uint64_t version = pl_load_be(format.data, FORMAT_SIZE);
    if (version == PLEACH_STORE_FORMAT) return PLEACH_OK;
    return PL_FAIL(PLEACH_EVERSION,
                   "the store has format %" PRIu64 ", and Pleach " PLEACH_VERSION
                   " reads format %d: it needs a newer Pleach",
                   version, PLEACH_STORE_FORMAT);
}

static pleach_status create_tables(pl_tx *tx, void *context)
{
    uint8_t format[FORMAT_SIZE];
    (void)context;
    for (size_t i = 0; i < PL_TABLE_COUNT; i++) {
        int code = mdb_dbi_open(tx->txn, pl_table_names[i], MDB_CREATE, &tx->kv->tables[i]);
        if (code) return pl_kv_failure(tx->kv, code, "create");
    }
    pl_store_be(format, PLEACH_STORE_FORMAT, sizeof format);
    return pl_tx_put(tx, PL_META, pl_bytes_of(FORMAT_KEY, strlen(FORMAT_KEY)),
                     pl_bytes_of(format, sizeof format));
}

static pleach_status open_tables(pl_kv *kv, bool create)
{
    pl_tx tx;
    pleach_status rc = PLEACH_OK;
    if (create && pl_kv_revision(kv) == 0) return pl_kv_write(kv, create_tables, NULL);
    PL_TRY(pl_tx_read(&tx, kv));
    for (size_t i = 0; i < PL_TABLE_COUNT && rc == PLEACH_OK; i++) {
        int code = mdb_dbi_open(tx.txn, pl_table_names[i], 0, &kv->tables[i]);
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
    pl_tx_end(&tx);
    return rc;
}

static void destroy(pl_kv *kv)
{
    if (kv->env) mdb_env_close(kv->env);
    pl_cache_free(kv->cache);
    pthread_mutex_destroy(&kv->mutex);
    pthread_cond_destroy(&kv->idle);
    free(kv);
}

static pleach_status open_new(pl_kv **out, const char *directory, pl_kv_options options,
                              uint64_t file_size)
{
    struct stat file;
    pleach_status rc;
    pl_kv *kv = calloc(1, sizeof *kv);
    if (!kv) return PL_NO_MEMORY();
    kv->data_fd = -1;
    pthread_mutex_init(&kv->mutex, NULL);
    pthread_cond_init(&kv->idle, NULL);
    if (!options.map_size) options.map_size = choose_map_size(file_size);
    if ((rc = pl_cache_new(&kv->cache)) != PLEACH_OK ||
        (rc = map_file(kv, directory, options.map_size)) != PLEACH_OK ||
        (rc = refuse_if_cut(kv, options.written_size)) != PLEACH_OK ||
        (rc = open_tables(kv, options.create)) != PLEACH_OK)
        goto done;
    if (fstat(kv->data_fd, &file) != 0) {
        rc = PL_FAIL_ERRNO(errno, "cannot open the store");
        goto done;
    }
    kv->device = file.st_dev;
    kv->inode = file.st_ino;
    kv->process = getpid();
    kv->next = open_list;
    *out = open_list = kv;
    kv = NULL;
done:
    if (kv) destroy(kv);
    return rc;
}

pleach_status pl_kv_open(pl_kv **out, const char *directory, pl_kv_options options)
{
    char path[PATH_MAX];
    struct stat file = {0};
    pleach_status rc = PLEACH_OK;
    *out = NULL;
    if ((size_t)snprintf(path, sizeof path, "%s/data.mdb", directory) >= sizeof path)
        return PL_FAIL_ERRNO(ENAMETOOLONG, "cannot open the store");
    pthread_mutex_lock(&open_mutex);
    bool found = stat(path, &file) == 0;
    for (pl_kv *kv = open_list; kv && found; kv = kv->next)
        if (kv->device == file.st_dev && kv->inode == file.st_ino && kv->process == getpid())
            *out = kv;
    if (!*out && !file.st_size && !options.create)
        rc = PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s is %s", path,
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
    if (!kv->unmapped) (void)mdb_env_info(kv->env, &info);
    pthread_mutex_unlock(&kv->mutex);
    return info;
}

uint64_t pl_kv_revision(pl_kv *kv)
{
    return describe_env(kv).me_last_txnid;
}

uint64_t pl_kv_extent(pl_kv *kv)
{
    return (uint64_t)describe_env(kv).me_last_pgno * (uint64_t)getpagesize();
}
