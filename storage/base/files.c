#include "storage/base/files.h"

#include "storage/base/process.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#define ACL_ATTRIBUTE "system.posix_acl_access"
#define MAX_ACL_SIZE 4096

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

/* With an access control list, the mode's bits for the group are only its mask. */
static bool copy_acl(int fd, int model_fd)
{
    char acl[MAX_ACL_SIZE];
    ssize_t size = fgetxattr(model_fd, ACL_ATTRIBUTE, acl, sizeof acl);
    if (size >= 0) return fsetxattr(fd, ACL_ATTRIBUTE, acl, (size_t)size, 0) == 0;
    if (errno == ENODATA && fremovexattr(fd, ACL_ATTRIBUTE) == 0) return true;
    return errno == ENODATA || errno == ENOTSUP;
}

/* An owner need not be in its files' group, as after `chown -R USER`, and then cannot give a file
 * to it. That does not matter if the group has no rights of its own. */
static bool copy_group(int fd, const struct stat *model)
{
    return fchown(fd, (uid_t)-1, model->st_gid) == 0 ||
           (model->st_mode & S_IRWXG) >> 3 == (model->st_mode & S_IRWXO);
}

/* The owner comes last, as only root may give a file away, while others may share it. */
static bool copy_access(int fd, int model_fd)
{
    struct stat file, model;
    return fstat(fd, &file) == 0 && fstat(model_fd, &model) == 0 &&
           (file.st_gid == model.st_gid || copy_group(fd, &model)) && copy_acl(fd, model_fd) &&
           (file.st_mode == model.st_mode || fchmod(fd, model.st_mode & ACCESSPERMS) == 0) &&
           (file.st_uid == model.st_uid || fchown(fd, model.st_uid, (gid_t)-1) == 0);
}

bool pl_match_data_file(int fd, int directory_fd, const char *name)
{
    char path[PATH_MAX + sizeof PL_DATA_FILE];
    const char *slash = strrchr(name, '/');
    (void)snprintf(path, sizeof path, "%.*s" PL_DATA_FILE, slash ? (int)(slash + 1 - name) : 0,
                   name);
    int model_fd = openat(directory_fd, path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (model_fd < 0) return false;
    int error = copy_access(fd, model_fd) ? 0 : errno;
    (void)close(model_fd);
    errno = error;
    return !error;
}

int pl_store_file_open(int directory_fd, const char *name, int flags)
{
    flags |= O_CLOEXEC;
    pl_reserve_standard_descriptors();
    if (flags & O_CREAT) {
        int fd = openat(directory_fd, name, flags | O_EXCL, 0600);
        if (fd >= 0) (void)pl_match_data_file(fd, directory_fd, name);
        if (fd >= 0 || errno != EEXIST) return fd;
    }
    return openat(directory_fd, name, flags, 0600);
}
