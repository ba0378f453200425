#include "storage/lmdb/kv_errors_private.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* Releases from 0.9.90 on lead up to 1.0, whose files are laid out differently. */
#define IS_SUPPORTED(version)                                                                      \
    ((version) >= MDB_VERINT(0, 9, 24) && (version) < MDB_VERINT(0, 9, 90))

#if !IS_SUPPORTED(MDB_VERSION_FULL)
#error "Pleach's store format needs LMDB 0.9, from 0.9.24 on"
#endif

/* How LMDB 0.9 starts a data file: a page number, 8 bytes, and then these two numbers. */
#define MAGIC 0xBEEFC0DEU
#define DATA_VERSION 1U
#define MAGIC_WORD ((sizeof(size_t) + 8) / sizeof(uint32_t))

pleach_status pl_lmdb_check_version(void)
{
    int major, minor, patch;
    (void)mdb_version(&major, &minor, &patch);
    if (IS_SUPPORTED(MDB_VERINT(major, minor, patch))) return PLEACH_OK;
    return PL_FAIL(PLEACH_EVERSION,
                   "this program runs with LMDB version %d.%d.%d, and stores need LMDB 0.9, from "
                   "0.9.24 on",
                   major, minor, patch);
}

/* LMDB reports a short write as EIO, whatever cut it short. */
static bool out_of_room(const pl_kv *kv)
{
    struct statvfs disk;
    struct rlimit limit;
    if (fstatvfs(kv->data_fd, &disk) == 0 && disk.f_blocks &&
        (uint64_t)disk.f_bavail * disk.f_frsize < PL_MIB)
        return true;
    return getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY &&
           pl_kv_file_size(kv) + PL_MIB > limit.rlim_cur;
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

/* Whether the data file starts as LMDB's do, but not as those of this version and word size. */
static bool is_of_another_lmdb(const pl_kv *kv)
{
    pl_kv_path path;
    uint32_t words[16] = {0};
    int fd = open(pl_kv_path_of(&path, kv->directory, PL_DATA_FILE), O_RDONLY | O_CLOEXEC);
    if (fd < 0) return false;
    bool is_read = read(fd, words, sizeof words) == (ssize_t)sizeof words;
    (void)close(fd);
    for (size_t i = 0; is_read && i + 1 < PL_COUNT(words); i++)
        if (words[i] == MAGIC) return i != MAGIC_WORD || words[i + 1] != DATA_VERSION;
    return false;
}

pleach_status pl_kv_open_failure(const pl_kv *kv, int code)
{
    if ((code == MDB_INVALID || code == MDB_VERSION_MISMATCH) && is_of_another_lmdb(kv))
        return PL_FAIL(PLEACH_EVERSION,
                       PL_DATA_FILE " was written by another version of LMDB, or for another word "
                                    "size, and this program has %s",
                       mdb_version(NULL, NULL, NULL));
    if (code == MDB_VERSION_MISMATCH)
        return PL_FAIL(PLEACH_EVERSION,
                       "another process has the store open with another version of LMDB, and this "
                       "one has %s",
                       mdb_version(NULL, NULL, NULL));
    return pl_kv_failure(kv, code, "open");
}
