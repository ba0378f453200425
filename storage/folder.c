#include "storage/folder.h"

#include "storage/node.h"
#include "storage/partial.h"

#include <fcntl.h>
#include <limits.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define KEY_FILE "device.key"
#define COMPACT_FILE "compact.mdb"
#define NEW_KEY_FILE "device.key.new"

/* Bytes of the signal file that serve as locks. */
enum {
    GATE_LOCK,
    WRITER_LOCK,
    OPENING_LOCK,
    FIRST_USER_LOCK /* Plus the process id: shared by whoever has the store open. */
};

/* Its contents, which are hints and are never synced. */
enum {
    DATA_SIZE_AT = 0,
    WRITER_AT = 8,
    SEQUENCE_AT = 16,
    SIGNAL_SIZE = 24
};

static pleach_status set_lock(const pl_folder *folder, off_t byte, short type)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    while (fcntl(folder->signal_fd, F_OFD_SETLKW, &lock) != 0)
        if (errno != EINTR) return PL_FAIL_ERRNO(errno, "cannot lock the store");
    return PLEACH_OK;
}

pleach_status pl_folder_lock(pl_folder *folder)
{
    PL_TRY(set_lock(folder, GATE_LOCK, F_WRLCK));
    pleach_status rc = set_lock(folder, WRITER_LOCK, F_WRLCK);
    (void)set_lock(folder, GATE_LOCK, F_UNLCK);
    folder->has_lock = rc == PLEACH_OK;
    return rc;
}

void pl_folder_unlock(pl_folder *folder)
{
    folder->has_lock = false;
    (void)set_lock(folder, WRITER_LOCK, F_UNLCK);
}

/* The first of `count` bytes, or of all that follow for 0, which another opening has locked. */
static off_t find_foreign_lock(const pl_folder *folder, off_t first, off_t count)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = first, .l_len = count};
    if (fcntl(folder->signal_fd, F_OFD_GETLK, &lock) != 0) return first;
    return lock.l_type == F_UNLCK ? -1 : lock.l_start;
}

bool pl_folder_is_locked(const pl_folder *folder)
{
    return folder->has_lock || find_foreign_lock(folder, WRITER_LOCK, 1) >= 0;
}

/* 0 if it has not been written. */
static uint64_t read_signal(const pl_folder *folder, off_t at)
{
    uint8_t field[8];
    ssize_t size = pread(folder->signal_fd, field, sizeof field, at);
    return size == (ssize_t)sizeof field ? pl_load_be(field, sizeof field) : 0;
}

pl_watermark pl_folder_watermark(const pl_folder *folder)
{
    return (pl_watermark){read_signal(folder, WRITER_AT), read_signal(folder, SEQUENCE_AT)};
}

void pl_folder_signal(const pl_folder *folder, const pl_watermark *mark)
{
    uint8_t contents[SIGNAL_SIZE];
    pl_store_be(contents + DATA_SIZE_AT, pl_kv_file_size(folder->kv), 8);
    if (mark) {
        pl_store_be(contents + WRITER_AT, mark->writer, 8);
        pl_store_be(contents + SEQUENCE_AT, mark->sequence, 8);
    }
    /* If this fails, listeners still notice the write at their next periodic look. */
    if (pwrite(folder->signal_fd, contents, mark ? SIGNAL_SIZE : WRITER_AT, 0) < 0) return;
}

static pleach_status sync_parent(const pl_folder *folder, int directory_fd)
{
    int fd = openat(directory_fd, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) return PLEACH_OK; /* A parent that may be entered but not read. */
    pleach_status rc =
        fsync(fd) == 0 ? PLEACH_OK : PL_FAIL_ERRNO(errno, "cannot create %s", folder->path);
    (void)close(fd);
    return rc;
}

/* The key file appears last and whole, so it marks a store whose creation has finished. */
static pleach_status create_key(pl_folder *folder, int directory_fd)
{
    pleach_status rc = PLEACH_OK;
    int fd = openat(directory_fd, NEW_KEY_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    randombytes_buf(folder->seed, sizeof folder->seed);
    errno = fd < 0 ? errno : ENOSPC; /* A short write sets none. */
    if (fd < 0 || write(fd, folder->seed, sizeof folder->seed) != (ssize_t)sizeof folder->seed ||
        fsync(fd) != 0 || renameat(directory_fd, NEW_KEY_FILE, directory_fd, KEY_FILE) != 0 ||
        fsync(directory_fd) != 0)
        rc = PL_FAIL_ERRNO(errno, "cannot write %s/" KEY_FILE, folder->path);
    if (fd >= 0) (void)close(fd);
    return rc == PLEACH_OK ? sync_parent(folder, directory_fd) : rc;
}

static pleach_status read_key(pl_folder *folder, int directory_fd)
{
    struct stat file;
    pleach_status rc = PLEACH_OK;
    int fd = openat(directory_fd, KEY_FILE, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &file) != 0) {
        rc = PL_FAIL_ERRNO(errno, "cannot read %s/" KEY_FILE, folder->path);
    } else if (file.st_size != PL_SEED_SIZE ||
               read(fd, folder->seed, PL_SEED_SIZE) != PL_SEED_SIZE) {
        rc = PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s/" KEY_FILE " is not a key",
                     folder->path);
    } else {
        uint64_t facts[] = {file.st_ino, (uint64_t)file.st_ctim.tv_sec,
                            (uint64_t)file.st_ctim.tv_nsec};
        folder->fingerprint = pl_key_hash(pl_bytes_of(facts, sizeof facts));
    }
    if (fd >= 0) (void)close(fd);
    return rc;
}

static bool has_file(int directory_fd, const char *name)
{
    return faccessat(directory_fd, name, F_OK, 0) == 0 || errno != ENOENT;
}

/* A full disk can cut a creation short within LMDB's two header pages, which hold no data. */
static void remove_stub(const pl_folder *folder, int directory_fd)
{
    struct stat file;
    if (fstatat(directory_fd, "data.mdb", &file, 0) == 0 && file.st_size > 0 &&
        file.st_size < 2 * sysconf(_SC_PAGESIZE) && !read_signal(folder, DATA_SIZE_AT))
        (void)unlinkat(directory_fd, "data.mdb", 0);
}

static pleach_status open_files(pl_folder *folder, int directory_fd, bool create)
{
    bool has_key = has_file(directory_fd, KEY_FILE);
    pl_kv_options options = {.create = !has_key,
                             .written_size = has_key ? read_signal(folder, DATA_SIZE_AT) : 0};
    if (!has_key && create) remove_stub(folder, directory_fd);
    PL_TRY(pl_kv_open(&folder->kv, folder->path, options));
    if (!has_key && pl_kv_revision(folder->kv) > 1)
        return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s/" KEY_FILE " is missing",
                       folder->path);
    if (!has_key && !create) return PL_FAIL(PLEACH_ENOTFOUND, "no store at %s", folder->path);
    (void)unlinkat(directory_fd, COMPACT_FILE, 0); /* Left by a compaction that was cut short. */
    if (!has_key) PL_TRY(create_key(folder, directory_fd));
    return read_key(folder, directory_fd);
}

/* As `mkdir -p`, with only the last directory made private. */
static pleach_status make_directory(const char *directory)
{
    char *path = strdup(directory);
    if (!path) return PL_NO_MEMORY();
    for (char *slash = path + 1; (slash = strchr(slash, '/')); slash++) {
        if (!slash[strspn(slash, "/")]) break;
        *slash = '\0';
        (void)mkdir(path, 0777);
        *slash = '/';
    }
    free(path);
    if (mkdir(directory, 0700) == 0 || errno == EEXIST) return PLEACH_OK;
    return PL_FAIL_ERRNO(errno, "cannot create %s", directory);
}

pleach_status pl_folder_open(pl_folder *folder, const char *directory, bool create)
{
    pleach_status rc;
    *folder = (pl_folder){.signal_fd = -1};
    if (!directory || !*directory) return PL_FAIL(PLEACH_EINVAL, "no directory is given");
    if (create) PL_TRY(make_directory(directory));
    int directory_fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory_fd < 0 && errno != ENOENT)
        return PL_FAIL_ERRNO(errno, "cannot open %s", directory);
    if (directory_fd < 0 ||
        (!create && !has_file(directory_fd, KEY_FILE) && !has_file(directory_fd, "data.mdb"))) {
        rc = PL_FAIL(PLEACH_ENOTFOUND, "no store at %s", directory);
    } else if (!(folder->path = realpath(directory, NULL)) ||
               (folder->signal_fd =
                    openat(directory_fd, PL_SIGNAL_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600)) < 0) {
        rc = PL_FAIL_ERRNO(errno, "cannot open the store at %s", directory);
    } else if ((rc = set_lock(folder, OPENING_LOCK, F_WRLCK)) == PLEACH_OK) {
        rc = set_lock(folder, FIRST_USER_LOCK + (off_t)getpid(), F_RDLCK);
        if (rc == PLEACH_OK) rc = open_files(folder, directory_fd, create);
        (void)set_lock(folder, OPENING_LOCK, F_UNLCK);
    }
    if (directory_fd >= 0) (void)close(directory_fd);
    return rc;
}

/* The noted size would make the smaller file look truncated, so it is cleared first. */
static pleach_status put_in_place(const pl_folder *folder)
{
    static const uint8_t unknown[8] = {0};
    pleach_status rc = PLEACH_OK;
    int fd = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || pwrite(folder->signal_fd, unknown, sizeof unknown, DATA_SIZE_AT) < 0 ||
        fdatasync(folder->signal_fd) != 0 || renameat(fd, COMPACT_FILE, fd, "data.mdb") != 0 ||
        fsync(fd) != 0)
        rc = PL_FAIL_ERRNO(errno, "cannot replace %s/data.mdb", folder->path);
    if (fd >= 0) (void)close(fd);
    return rc;
}

pleach_status pl_folder_compact(pl_folder *folder)
{
    char path[PATH_MAX + sizeof COMPACT_FILE];
    PL_TRY(set_lock(folder, OPENING_LOCK, F_WRLCK)); /* Until the folder is closed. */
    off_t user = find_foreign_lock(folder, FIRST_USER_LOCK, 0);
    if (user >= 0)
        return PL_FAIL(PLEACH_EBUSY, "the file cannot shrink while process %ld has the store open",
                       (long)(user - FIRST_USER_LOCK));
    (void)snprintf(path, sizeof path, "%s/" COMPACT_FILE, folder->path);
    (void)unlink(path);
    pleach_status rc = pl_kv_copy_packed(folder->kv, path);
    if (rc == PLEACH_OK) rc = put_in_place(folder);
    if (rc != PLEACH_OK) (void)unlink(path);
    return rc;
}

/* With the size noted, a copy that is later cut short is refused rather than read past its end. */
static pleach_status fill_copy(pl_partial *copy, const pl_folder *folder)
{
    char path[PATH_MAX + sizeof "/data.mdb"];
    uint8_t signal[SIGNAL_SIZE] = {0};
    struct stat data;
    (void)snprintf(path, sizeof path, "%s/data.mdb", copy->path);
    PL_TRY(pl_kv_copy_packed(folder->kv, path));
    if (stat(path, &data) != 0) return PL_FAIL_ERRNO(errno, "cannot read %s", path);
    pl_store_be(signal + DATA_SIZE_AT, (uint64_t)data.st_size, 8);
    PL_TRY(pl_partial_add_file(copy, PL_SIGNAL_FILE, pl_bytes_of(signal, sizeof signal)));
    return pl_partial_add_file(copy, KEY_FILE, pl_bytes_of(folder->seed, sizeof folder->seed));
}

pleach_status pl_folder_copy(const pl_folder *folder, const char *directory)
{
    pl_partial copy;
    pleach_status rc = pl_partial_open(&copy, directory, true);
    if (rc == PLEACH_OK) rc = fill_copy(&copy, folder);
    if (rc == PLEACH_OK) rc = pl_partial_finish(&copy);
    pl_partial_close(&copy);
    return rc;
}

void pl_folder_close(pl_folder *folder)
{
    pl_kv_close(folder->kv);
    if (folder->signal_fd >= 0) (void)close(folder->signal_fd);
    free(folder->path);
    sodium_memzero(folder, sizeof *folder);
    folder->signal_fd = -1;
}
