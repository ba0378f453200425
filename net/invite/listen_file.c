#include "net/invite/listen_file.h"

#include "storage/base/error.h"
#include "storage/base/process.h"

#include <dirent.h>
#include <fcntl.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define PREFIX "listening-"
#define NAME_SIZE 32

struct pl_notice {
    int directory, file;
    char name[NAME_SIZE]; /* Each has its own, as a store may have several listeners. */
};

/* Reads the notice `name` if it is live, and deletes it if it is stale. */
static void visit(char out[PL_MAX_ADDRESS_SIZE + 1], int directory, const char *name)
{
    int file = openat(directory, name, O_RDONLY | O_CLOEXEC | O_NOFOLLOW);
    if (file < 0) return;
    if (flock(file, LOCK_SH | LOCK_NB) == 0) {
        (void)unlinkat(directory, name, 0);
    } else if (errno == EWOULDBLOCK && !*out) {
        ssize_t size = read(file, out, PL_MAX_ADDRESS_SIZE);
        out[size > 0 ? size : 0] = '\0';
    }
    (void)close(file);
}

static pleach_status visit_all(char out[PL_MAX_ADDRESS_SIZE + 1], const char *path)
{
    DIR *directory = opendir(path);
    *out = '\0';
    if (!directory) return PL_FAIL_ERRNO(errno, "cannot read %s", path);
    int fd = dirfd(directory);
    for (const struct dirent *entry; fd >= 0 && (entry = readdir(directory));)
        if (strncmp(entry->d_name, PREFIX, strlen(PREFIX)) == 0) visit(out, fd, entry->d_name);
    (void)closedir(directory);
    return PLEACH_OK;
}

pleach_status pl_notice_read(char out[PL_MAX_ADDRESS_SIZE + 1], const char *directory)
{
    PL_TRY(visit_all(out, directory));
    if (*out) return PLEACH_OK;
    return PL_FAIL(PLEACH_ENOTFOUND,
                   "this store is not listening: start a peer that listens, or give an address");
}

/* Under another name until it is locked and whole, or a reader would take it for stale. */
static bool write_locked(pl_notice *notice, const char *address)
{
    char name[NAME_SIZE];
    unsigned long long unique;
    randombytes_buf(&unique, sizeof unique);
    (void)snprintf(name, sizeof name, PREFIX "%016llx", unique);
    (void)snprintf(notice->name, sizeof notice->name, "new-" PREFIX "%016llx", unique);

    notice->file = pl_lock_file_open(notice->directory, notice->name, O_WRONLY | O_CREAT | O_EXCL);
    if (notice->file < 0 || flock(notice->file, LOCK_EX | LOCK_NB) != 0 ||
        dprintf(notice->file, "%s", address) < 0 ||
        renameat(notice->directory, notice->name, notice->directory, name) != 0)
        return false;
    memcpy(notice->name, name, sizeof name);
    return true;
}

pleach_status pl_notice_post(pl_notice **out, const char *directory, const char *address)
{
    char other[PL_MAX_ADDRESS_SIZE + 1];
    *out = NULL;
    PL_TRY(visit_all(other, directory));
    pl_notice *notice = calloc(1, sizeof *notice);
    if (!notice) return PL_NO_MEMORY();
    notice->file = -1;
    notice->directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (notice->directory < 0 || !write_locked(notice, address)) {
        pleach_status status =
            PL_FAIL_ERRNO(errno, "cannot record the listening address in %s", directory);
        pl_notice_withdraw(notice);
        return status;
    }
    *out = notice;
    return PLEACH_OK;
}

void pl_notice_withdraw(pl_notice *notice)
{
    if (!notice) return;
    if (notice->file >= 0) {
        (void)unlinkat(notice->directory, notice->name, 0);
        pl_lock_file_close(notice->file);
    }
    if (notice->directory >= 0) (void)close(notice->directory);
    free(notice);
}
