#include "storage/files.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool pl_sync_parent(const char *path)
{
    char copy[PATH_MAX];
    (void)snprintf(copy, sizeof copy, "%s", path);
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) return errno == EACCES; /* A directory may allow writing but not reading. */
    /* Some file systems cannot sync a directory, and say so with EINVAL. */
    int error = fsync(fd) == 0 || errno == EINVAL ? 0 : errno;
    (void)close(fd);
    errno = error;
    return !error;
}

/* One that is not durable is removed, or the next attempt would take it for an old one. */
static pleach_status make_directory(const char *path, mode_t mode)
{
    if (mkdir(path, mode) != 0) {
        int error = errno;
        return error == EEXIST || access(path, F_OK) == 0
                   ? PLEACH_OK
                   : PL_FAIL_ERRNO(error, "cannot create %s", path);
    }
    if (pl_sync_parent(path)) return PLEACH_OK;
    pleach_status rc = PL_FAIL_ERRNO(errno, "cannot create %s", path);
    (void)rmdir(path);
    return rc;
}

pleach_status pl_make_directories(const char *directory)
{
    char path[PATH_MAX];
    if ((size_t)snprintf(path, sizeof path, "%s", directory) >= sizeof path)
        return PL_FAIL_ERRNO(ENAMETOOLONG, "cannot create %.200s", directory);
    for (char *slash = path + 1; (slash = strchr(slash, '/')); slash++) {
        if (!slash[strspn(slash, "/")]) break;
        *slash = '\0';
        PL_TRY(make_directory(path, 0777));
        *slash = '/';
    }
    return make_directory(directory, 0700);
}

bool pl_copy_ownership(int fd, const struct stat *model)
{
    struct stat file;
    if (fstat(fd, &file) != 0) return false;
    if ((file.st_uid != model->st_uid || file.st_gid != model->st_gid) &&
        fchown(fd, model->st_uid, model->st_gid) != 0)
        return false;
    return file.st_mode == model->st_mode || fchmod(fd, model->st_mode & ALLPERMS) == 0;
}
