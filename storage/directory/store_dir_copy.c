#include "storage/directory/store_dir_copy.h"

#include "storage/base/files.h"
#include "storage/directory/atomic_file.h"
#include "storage/directory/origin.h"
#include "storage/directory/store_dir_private.h"
#include "storage/lmdb/compact_copy.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

/* Otherwise a compaction by root would leave a file that the store's owner cannot open. */
static pleach_status keep_ownership(const pl_store_dir *dir, int directory_fd)
{
    pleach_status rc = PLEACH_OK;
    int fd = openat(directory_fd, PL_COMPACT_FILE, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0 || !pl_match_data_file(fd, directory_fd, PL_COMPACT_FILE) || fsync(fd) != 0)
        rc = PL_FAIL_ERRNO(errno, "cannot keep the owner and mode of %s/" PL_DATA_FILE, dir->path);
    if (fd >= 0) (void)close(fd);
    return rc;
}

/* The noted size would make the smaller file look truncated, so it is cleared first. */
static pleach_status put_in_place(const pl_store_dir *dir)
{
    static const uint8_t unknown[8] = {0};
    int fd = open(dir->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) return PL_FAIL_ERRNO(errno, "cannot open %s", dir->path);
    pleach_status rc = keep_ownership(dir, fd);
    if (rc == PLEACH_OK && (pwrite(dir->signal_fd, unknown, sizeof unknown, PL_DATA_SIZE_AT) < 0 ||
                            fdatasync(dir->signal_fd) != 0 ||
                            renameat(fd, PL_COMPACT_FILE, fd, PL_DATA_FILE) != 0 || fsync(fd) != 0))
        rc = PL_FAIL_ERRNO(errno, "cannot replace %s/" PL_DATA_FILE, dir->path);
    (void)close(fd);
    return rc;
}

pleach_status pl_store_dir_compact(pl_store_dir *dir)
{
    char path[PATH_MAX + sizeof PL_COMPACT_FILE];
    PL_TRY(pl_kv_require_writable(dir->kv));
    PL_TRY(pl_store_dir_lock_opening(dir)); /* Until `dir` is closed. */
    long user = pl_store_dir_other_user(dir);
    if (user)
        return PL_FAIL(PLEACH_EBUSY, "the file cannot shrink while process %ld has the store open",
                       user);
    (void)snprintf(path, sizeof path, "%s/" PL_COMPACT_FILE, dir->path);
    (void)unlink(path);
    pleach_status rc = pl_kv_copy_packed(dir->kv, path);
    if (rc == PLEACH_OK) rc = put_in_place(dir);
    if (rc != PLEACH_OK) (void)unlink(path);
    return rc;
}

/* With the size noted, a copy that is later cut short is refused rather than read past its end. */
static pleach_status fill_copy(pl_atomic_file *copy, const pl_store_dir *dir)
{
    char path[PATH_MAX + sizeof "/" PL_DATA_FILE];
    uint8_t signal[PL_SIGNAL_SIZE] = {0};
    struct stat data;
    (void)snprintf(path, sizeof path, "%s/" PL_DATA_FILE, copy->path);
    PL_TRY(pl_kv_copy_packed(dir->kv, path));
    if (stat(path, &data) != 0) return PL_FAIL_ERRNO(errno, "cannot read %s", path);
    pl_store_be(signal + PL_DATA_SIZE_AT, (uint64_t)data.st_size, 8);
    PL_TRY(pl_atomic_file_add_file(copy, PL_SIGNAL_FILE, pl_bytes_of(signal, sizeof signal)));
    return pl_atomic_file_add_file(copy, PL_KEY_FILE, pl_bytes_of(dir->seed, sizeof dir->seed));
}

pleach_status pl_store_dir_copy(const pl_store_dir *dir, const char *directory)
{
    pl_atomic_file copy;
    pleach_status rc = pl_atomic_file_open(&copy, directory, true);
    if (rc == PLEACH_OK) rc = fill_copy(&copy, dir);
    if (rc == PLEACH_OK) rc = pl_atomic_file_finish(&copy);
    pl_atomic_file_close(&copy);
    return rc;
}
