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

struct pl_listen_file {
    int directory, file;
    char name[NAME_SIZE]; /* Each has its own, as a store may have several listeners. */
};

/* Reads the listen file `name` if it is live, and deletes it if it is stale. */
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

pleach_status pl_listen_file_read(char out[PL_MAX_ADDRESS_SIZE + 1], const char *directory)
{
    PL_TRY(visit_all(out, directory));
    if (*out) return PLEACH_OK;
    return PL_FAIL(PLEACH_ENOTFOUND,
                   "this store is not listening: start a peer that listens, or give an address");
}

/* Under another name until it is locked and whole, or a reader would take it for stale. */
static bool write_locked(pl_listen_file *listen_file, const char *address)
{
    char name[NAME_SIZE];
    unsigned long long unique;
    randombytes_buf(&unique, sizeof unique);
    (void)snprintf(name, sizeof name, PREFIX "%016llx", unique);
    (void)snprintf(listen_file->name, sizeof listen_file->name, "new-" PREFIX "%016llx", unique);

    listen_file->file =
        pl_lock_file_open(listen_file->directory, listen_file->name, O_WRONLY | O_CREAT | O_EXCL);
    if (listen_file->file < 0 || flock(listen_file->file, LOCK_EX | LOCK_NB) != 0 ||
        dprintf(listen_file->file, "%s", address) < 0 ||
        renameat(listen_file->directory, listen_file->name, listen_file->directory, name) != 0)
        return false;
    memcpy(listen_file->name, name, sizeof name);
    return true;
}

pleach_status pl_listen_file_post(pl_listen_file **out, const char *directory, const char *address)
{
    char other[PL_MAX_ADDRESS_SIZE + 1];
    *out = NULL;
    PL_TRY(visit_all(other, directory));
    pl_listen_file *listen_file = calloc(1, sizeof *listen_file);
    if (!listen_file) return PL_NO_MEMORY();
    listen_file->file = -1;
    listen_file->directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (listen_file->directory < 0 || !write_locked(listen_file, address)) {
        pleach_status status =
            PL_FAIL_ERRNO(errno, "cannot record the listening address in %s", directory);
        pl_listen_file_withdraw(listen_file);
        return status;
    }
    *out = listen_file;
    return PLEACH_OK;
}

void pl_listen_file_withdraw(pl_listen_file *listen_file)
{
    if (!listen_file) return;
    if (listen_file->file >= 0) {
        (void)unlinkat(listen_file->directory, listen_file->name, 0);
        pl_lock_file_close(listen_file->file);
    }
    if (listen_file->directory >= 0) (void)close(listen_file->directory);
    free(listen_file);
}
