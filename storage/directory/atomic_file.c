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

static pleach_status cannot_write(const pl_partial *partial)
{
    return PL_FAIL_ERRNO(errno, "cannot write %s", partial->final_path);
}

pleach_status pl_partial_open(pl_partial *out, const char *path, bool is_directory)
{
    size_t size = path ? strlen(path) : 0;
    *out = (pl_partial){.fd = -1, .is_directory = is_directory};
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

pleach_status pl_partial_write(pl_partial *file, pl_bytes bytes)
{
    return write_all(file->fd, bytes) ? PLEACH_OK : cannot_write(file);
}

pleach_status pl_partial_add_file(pl_partial *directory, const char *name, pl_bytes contents)
{
    int fd = openat(directory->fd, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    pleach_status rc =
        fd >= 0 && write_all(fd, contents) && fsync(fd) == 0 ? PLEACH_OK : cannot_write(directory);
    if (fd >= 0) (void)close(fd);
    return rc;
}

static pleach_status take_final_name(const pl_partial *partial)
{
    const char *from = partial->path, *to = partial->final_path;
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0) return PLEACH_OK;
    if (errno != EEXIST && errno != EINVAL && errno != ENOSYS) return cannot_write(partial);
    /* Some file systems, such as NFS, cannot look and rename in one step. */
    PL_TRY(refuse_if_taken(to));
    return rename(from, to) == 0 ? PLEACH_OK : cannot_write(partial);
}

/* Some file systems cannot sync a directory, and say so with EINVAL. */
static bool make_durable(int fd)
{
    return fsync(fd) == 0 || errno == EINVAL;
}

pleach_status pl_partial_finish(pl_partial *partial)
{
    if (!make_durable(partial->fd)) return cannot_write(partial);
    PL_TRY(take_final_name(partial));
    memcpy(partial->path, partial->final_path, PATH_MAX);
    pleach_status rc = pl_sync_parent(partial->final_path) ? PLEACH_OK : cannot_write(partial);
    partial->exists = rc != PLEACH_OK;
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

void pl_partial_close(pl_partial *partial)
{
    if (partial->fd >= 0) (void)close(partial->fd);
    if (partial->exists && partial->is_directory) delete_files_in(partial->path);
    if (partial->exists) (void)remove(partial->path);
    partial->fd = -1;
    partial->exists = false;
}
