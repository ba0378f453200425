#include "storage/base/files.h"
#include "storage/base/process.h"
#include "storage/directory/origin.h"
#include "storage/directory/store_dir_private.h"
#include "storage/tree/cache.h"

#include <fcntl.h>
#include <poll.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define NEW_KEY_FILE "device.key.new"

/* How long an opening waits for those that only read, which may stay for days. */
#define READER_LOOK_MS 50
#define READER_LOOKS 100

static pleach_status set_lock(const pl_store_dir *dir, off_t byte, short type)
{
    if (pl_byte_lock(dir->signal_fd, byte, type)) return PLEACH_OK;
    return PL_FAIL_ERRNO(errno, "cannot lock the store");
}

/* A lock of another opening on one of `count` bytes, or of all that follow for 0. One that cannot
 * be asked about counts as taken. */
static struct flock find_foreign_lock(const pl_store_dir *dir, off_t first, off_t count)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = first, .l_len = count};
    if (dir->signal_fd < 0) return (struct flock){.l_type = F_UNLCK};
    (void)fcntl(dir->signal_fd, F_OFD_GETLK, &lock);
    return lock;
}

long pl_store_dir_other_user(const pl_store_dir *dir)
{
    struct flock lock = find_foreign_lock(dir, PL_USER_LOCKS + 1, 0);
    return lock.l_type == F_UNLCK ? 0 : (long)(lock.l_start - PL_USER_LOCKS);
}

pleach_status pl_store_dir_lock_opening(const pl_store_dir *dir)
{
    for (int look = 0; look < READER_LOOKS; look++) {
        if (find_foreign_lock(dir, PL_OPENING_LOCK, 1).l_type != F_RDLCK)
            return set_lock(dir, PL_OPENING_LOCK, F_WRLCK);
        (void)poll(NULL, 0, READER_LOOK_MS);
    }
    return PL_FAIL(PLEACH_EBUSY,
                   "the store at %s cannot be opened to write while a process that may only read "
                   "it has it open",
                   dir->path);
}

/* Has the origin file list the current fingerprint. `renews` makes it anew even if it does. */
static pleach_status update_origin(pl_origin *out, const pl_store_dir *dir, bool renews)
{
    PL_TRY(set_lock(dir, PL_ORIGIN_LOCK, F_WRLCK));
    pleach_status rc = pl_origin_load(out, dir->path);
    if (rc == PLEACH_OK && (renews || !pl_origin_lists(out, out->current)))
        pl_origin_save(out, dir->path);
    (void)set_lock(dir, PL_ORIGIN_LOCK, F_UNLCK);
    return rc;
}

static void renew_origin_if_written(pl_store_dir *dir)
{
    pl_origin origin;
    if (!atomic_exchange(&dir->has_written, false)) return;
    (void)update_origin(&origin, dir, true);
    dir->origin_renewed_at = time(NULL);
}

pleach_status pl_store_dir_recognise(bool *out, pl_store_dir *dir, uint64_t fingerprint)
{
    pl_origin origin;
    if ((*out = fingerprint == dir->fingerprint)) return PLEACH_OK;
    PL_TRY(update_origin(&origin, dir, false));
    *out = fingerprint == origin.current || pl_origin_lists(&origin, fingerprint);
    /* A process of release 0.1 knows only the fingerprint that the store had when it opened it. */
    if (*out) dir->fingerprint = pl_store_dir_other_user(dir) ? fingerprint : origin.current;
    return PLEACH_OK;
}

pleach_status pl_store_dir_lock(pl_store_dir *dir)
{
    uint64_t txn_id;
    PL_TRY(pl_kv_require_writable(dir->kv));
    PL_TRY(set_lock(dir, PL_GATE_LOCK, F_WRLCK));
    pleach_status rc = set_lock(dir, PL_WRITER_LOCK, F_WRLCK);
    (void)set_lock(dir, PL_GATE_LOCK, F_UNLCK);
    PL_TRY(rc);
    dir->has_lock = true;
    /* The last holder may be dying in its commit, with only some of its locks released. */
    rc = pl_kv_readable_txn_id(&txn_id, dir->kv, true);
    if (rc != PLEACH_OK) pl_store_dir_unlock(dir);
    return rc;
}

void pl_store_dir_unlock(pl_store_dir *dir)
{
    if (dir->origin_renewed_at != time(NULL)) renew_origin_if_written(dir);
    dir->has_lock = false;
    (void)set_lock(dir, PL_WRITER_LOCK, F_UNLCK);
}

bool pl_store_dir_is_locked(const pl_store_dir *dir)
{
    return dir->has_lock || find_foreign_lock(dir, PL_WRITER_LOCK, 1).l_type != F_UNLCK;
}

/* 0 if it has not been written. */
static uint64_t read_signal(const pl_store_dir *dir, off_t at)
{
    uint8_t field[8];
    ssize_t size = pread(dir->signal_fd, field, sizeof field, at);
    return size == (ssize_t)sizeof field ? pl_load_be(field, sizeof field) : 0;
}

pl_watermark pl_store_dir_watermark(const pl_store_dir *dir)
{
    return (pl_watermark){read_signal(dir, PL_WRITER_AT), read_signal(dir, PL_SEQUENCE_AT)};
}

void pl_store_dir_signal(pl_store_dir *dir, const pl_watermark *mark)
{
    uint8_t contents[PL_SIGNAL_SIZE];
    dir->has_written = true;
    pl_store_be(contents + PL_DATA_SIZE_AT, pl_kv_file_size(dir->kv), 8);
    if (mark) {
        pl_store_be(contents + PL_WRITER_AT, mark->writer, 8);
        pl_store_be(contents + PL_SEQUENCE_AT, mark->sequence, 8);
    }
    /* If this fails, listeners still notice the write at their next periodic look. */
    if (pwrite(dir->signal_fd, contents, mark ? PL_SIGNAL_SIZE : PL_WRITER_AT, 0) < 0) return;
}

/* The key file appears last and whole, so it marks a store whose creation has finished. */
static pleach_status create_key(pl_store_dir *dir, int directory_fd)
{
    pleach_status rc = PLEACH_OK;
    /* Whoever made the directory may not have. */
    if (!pl_sync_parent(dir->path)) return PL_FAIL_ERRNO(errno, "cannot create %s", dir->path);
    int fd = openat(directory_fd, NEW_KEY_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    randombytes_buf(dir->seed, sizeof dir->seed);
    errno = fd < 0 ? errno : ENOSPC; /* A short write sets none. */
    if (fd < 0 || write(fd, dir->seed, sizeof dir->seed) != (ssize_t)sizeof dir->seed ||
        fsync(fd) != 0 || renameat(directory_fd, NEW_KEY_FILE, directory_fd, PL_KEY_FILE) != 0 ||
        fsync(directory_fd) != 0)
        rc = PL_FAIL_ERRNO(errno, "cannot write %s/" PL_KEY_FILE, dir->path);
    if (fd >= 0) (void)close(fd);
    return rc;
}

static pleach_status read_key(pl_store_dir *dir, int directory_fd)
{
    struct stat file;
    pleach_status rc = PLEACH_OK;
    int fd = openat(directory_fd, PL_KEY_FILE, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &file) != 0)
        rc = PL_FAIL_ERRNO(errno, "cannot read %s/" PL_KEY_FILE, dir->path);
    else if (file.st_size != PL_SEED_SIZE || read(fd, dir->seed, PL_SEED_SIZE) != PL_SEED_SIZE)
        rc = PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s/" PL_KEY_FILE " is not a key",
                     dir->path);
    if (fd >= 0) (void)close(fd);
    return rc;
}

static bool has_file(int directory_fd, const char *name)
{
    return faccessat(directory_fd, name, F_OK, 0) == 0 || errno != ENOENT;
}

/* A full disk can cut a creation short within LMDB's two header pages, which hold no data. */
static void remove_stub(const pl_store_dir *dir, int directory_fd)
{
    struct stat file;
    if (fstatat(directory_fd, PL_DATA_FILE, &file, 0) == 0 && file.st_size > 0 &&
        file.st_size < 2 * sysconf(_SC_PAGESIZE) && !read_signal(dir, PL_DATA_SIZE_AT))
        (void)unlinkat(directory_fd, PL_DATA_FILE, 0);
}

static pleach_status open_files(pl_store_dir *dir, int directory_fd, bool create)
{
    pl_origin origin;
    bool has_key = has_file(directory_fd, PL_KEY_FILE);
    pl_kv_options options = {.create = !has_key,
                             .written_size = has_key ? read_signal(dir, PL_DATA_SIZE_AT) : 0,
                             .new_cache = pl_cache_new,
                             .free_cache = pl_cache_free};
    if (!has_key && create) remove_stub(dir, directory_fd);
    PL_TRY(pl_kv_open(&dir->kv, dir->path, options));
    if (!has_key && pl_kv_last_txn_id(dir->kv) > 1)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s/" PL_KEY_FILE " is missing",
                       dir->path);
    if (!has_key && !create) return PL_FAIL(PLEACH_ENOTFOUND, "no store at %s", dir->path);
    (void)unlinkat(directory_fd, PL_COMPACT_FILE, 0); /* Left by a compaction that was cut short. */
    if (!has_key) PL_TRY(create_key(dir, directory_fd));
    PL_TRY(read_key(dir, directory_fd));
    PL_TRY(update_origin(&origin, dir, false));
    dir->fingerprint = origin.current;
    return PLEACH_OK;
}

static pleach_status open_to_write(pl_store_dir *dir, int directory_fd, bool create)
{
    if ((dir->signal_fd = pl_lock_file_open(directory_fd, PL_SIGNAL_FILE, O_RDWR | O_CREAT)) < 0)
        return PL_FAIL_ERRNO(errno, "cannot open the store at %s", dir->path);
    PL_TRY(pl_store_dir_lock_opening(dir));
    pleach_status rc = set_lock(dir, PL_USER_LOCKS + (off_t)getpid(), F_RDLCK);
    if (rc == PLEACH_OK) rc = open_files(dir, directory_fd, create);
    (void)set_lock(dir, PL_OPENING_LOCK, F_UNLCK);
    return rc;
}

/* A reader that cannot enter itself in LMDB's lock file would have pages reused under it. So it
 * does not share the store with anyone who can write, as through another mount or as another user.
 */
static pleach_status open_to_read(pl_store_dir *dir, int directory_fd, int write_error)
{
    dir->signal_fd = pl_lock_file_open(directory_fd, PL_SIGNAL_FILE, O_RDONLY);
    if (dir->signal_fd < 0 && errno != ENOENT)
        return PL_FAIL_ERRNO(errno, "cannot open the store at %s", dir->path);
    if (dir->signal_fd >= 0) PL_TRY(set_lock(dir, PL_OPENING_LOCK, F_RDLCK));
    long user = pl_store_dir_other_user(dir);
    if (user)
        return PL_FAIL(PLEACH_EBUSY,
                       "the store at %s is read-only here, and cannot be read safely while process "
                       "%ld has it open to write",
                       dir->path, user);
    PL_TRY(read_key(dir, directory_fd));
    return pl_kv_open(&dir->kv, dir->path,
                      (pl_kv_options){.written_size = read_signal(dir, PL_DATA_SIZE_AT),
                                      .write_error = write_error,
                                      .new_cache = pl_cache_new,
                                      .free_cache = pl_cache_free});
}

/* Why a finished store's files cannot be written, or 0. Only opening them tells for certain. */
static int find_write_error(int directory_fd)
{
    static const char *const names[] = {PL_DATA_FILE, PL_SIGNAL_FILE, PL_LMDB_LOCK_FILE};
    if (!has_file(directory_fd, PL_KEY_FILE)) return 0;
    for (size_t i = 0; i < PL_COUNT(names); i++) {
        int fd = pl_store_file_open(directory_fd, names[i], O_RDWR | (i ? O_CREAT : 0));
        if (fd >= 0)
            (void)close(fd);
        else if (errno == EROFS || errno == EACCES || errno == EPERM)
            return errno;
    }
    return 0;
}

pleach_status pl_store_dir_open(pl_store_dir *dir, const char *directory, bool create)
{
    pleach_status rc;
    int write_error;
    *dir = (pl_store_dir){.signal_fd = -1};
    if (!directory || !*directory) return PL_FAIL(PLEACH_EINVAL, "no directory is given");
    pl_reserve_standard_descriptors();
    if (create) PL_TRY(pl_make_directories(directory));
    int directory_fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory_fd < 0 && errno != ENOENT)
        return PL_FAIL_ERRNO(errno, "cannot open %s", directory);
    if (directory_fd < 0 ||
        (!create && !has_file(directory_fd, PL_KEY_FILE) && !has_file(directory_fd, PL_DATA_FILE)))
        rc = PL_FAIL(PLEACH_ENOTFOUND, "no store at %s", directory);
    else if (!(dir->path = realpath(directory, NULL)))
        rc = PL_FAIL_ERRNO(errno, "cannot open the store at %s", directory);
    else if ((write_error = find_write_error(directory_fd)))
        rc = open_to_read(dir, directory_fd, write_error);
    else
        rc = open_to_write(dir, directory_fd, create);
    if (directory_fd >= 0) (void)close(directory_fd);
    return rc;
}

void pl_store_dir_close(pl_store_dir *dir)
{
    renew_origin_if_written(dir);
    pl_kv_close(dir->kv);
    pl_lock_file_close(dir->signal_fd);
    free(dir->path);
    sodium_memzero(dir, sizeof *dir);
    dir->signal_fd = -1;
}
