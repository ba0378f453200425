#include "storage/directory/atomic_file.h"

#include "storage/base/files.h"
#include "storage/base/process.h"

#include <dirent.h>
#include <fcntl.h>
#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define SUFFIX_SIZE sizeof ".partial-01234567"

static pleach_status refuse_if_taken(const char *path)
{
    struct stat found;
    if (lstat(path, &found) == 0) return PL_FAIL(PLEACH_EEXISTS, "%s exists already", path);
    return errno == ENOENT ? PLEACH_OK : PL_FAIL_ERRNO(errno, "cannot create %s", path);
}

static pleach_status cannot_write(const pl_atomic_file *atomic)
{
    return PL_FAIL_ERRNO(errno, "cannot write %s", atomic->final_path);
}

pleach_status pl_atomic_file_open(pl_atomic_file *out, const char *path, bool is_directory)
{
    size_t size = path ? strlen(path) : 0;
    *out = (pl_atomic_file){.fd = -1, .is_directory = is_directory};
    if (!size) return PL_FAIL(PLEACH_EINVAL, "no path is given");
    if (size + SUFFIX_SIZE > PATH_MAX) return PL_FAIL(PLEACH_ELIMIT, "the path is too long");
    while (size > 1 && path[size - 1] == '/')
        size--;
    memcpy(out->final_path, path, size);
    memcpy(out->path, path, size);
    (void)snprintf(out->path + size, SUFFIX_SIZE, ".partial-%08x", randombytes_random());
    PL_TRY(refuse_if_taken(out->final_path));
    pl_reserve_standard_descriptors();
    if (!is_directory) {
        out->fd = open(out->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
        out->exists = out->fd >= 0;
    } else if ((out->exists = mkdir(out->path, 0700) == 0)) {
        out->fd = open(out->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    }
    return out->fd >= 0 ? PLEACH_OK : PL_FAIL_ERRNO(errno, "cannot create %s", out->final_path);
}

static bool write_all(int fd, pl_bytes bytes)
{
    while (bytes.size) {
        ssize_t written = TEMP_FAILURE_RETRY(write(fd, bytes.data, bytes.size));
        if (written < 0) return false;
        bytes = pl_bytes_after(bytes, (size_t)written);
    }
    return true;
}

pleach_status pl_atomic_file_write(pl_atomic_file *file, pl_bytes bytes)
{
    return write_all(file->fd, bytes) ? PLEACH_OK : cannot_write(file);
}

pleach_status pl_atomic_file_add_file(pl_atomic_file *directory, const char *name,
                                      pl_bytes contents)
{
    int fd = openat(directory->fd, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    pleach_status rc =
        fd >= 0 && write_all(fd, contents) && fsync(fd) == 0 ? PLEACH_OK : cannot_write(directory);
    if (fd >= 0) (void)close(fd);
    return rc;
}

static pleach_status take_final_name(const pl_atomic_file *atomic)
{
    const char *from = atomic->path, *to = atomic->final_path;
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0) return PLEACH_OK;
    if (errno != EEXIST && errno != EINVAL && errno != ENOSYS) return cannot_write(atomic);
    /* Some file systems, such as NFS, cannot look and rename in one step. */
    PL_TRY(refuse_if_taken(to));
    return rename(from, to) == 0 ? PLEACH_OK : cannot_write(atomic);
}

/* Some file systems cannot sync a directory, and say so with EINVAL. */
static bool make_durable(int fd)
{
    return fsync(fd) == 0 || errno == EINVAL;
}

pleach_status pl_atomic_file_finish(pl_atomic_file *atomic)
{
    if (!make_durable(atomic->fd)) return cannot_write(atomic);
    PL_TRY(take_final_name(atomic));
    memcpy(atomic->path, atomic->final_path, PATH_MAX);
    pleach_status rc = pl_sync_parent(atomic->final_path) ? PLEACH_OK : cannot_write(atomic);
    atomic->exists = rc != PLEACH_OK;
    return rc;
}

static void delete_files_in(const char *path)
{
    DIR *directory = opendir(path);
    if (!directory) return;
    int fd = dirfd(directory);
    for (const struct dirent *entry; fd >= 0 && (entry = readdir(directory));)
        (void)unlinkat(fd, entry->d_name, 0);
    (void)closedir(directory);
}

void pl_atomic_file_close(pl_atomic_file *atomic)
{
    if (atomic->fd >= 0) (void)close(atomic->fd);
    if (atomic->exists && atomic->is_directory) delete_files_in(atomic->path);
    if (atomic->exists) (void)remove(atomic->path);
    atomic->fd = -1;
    atomic->exists = false;
}
