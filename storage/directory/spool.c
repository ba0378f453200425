#include "storage/directory/spool.h"

#include "storage/base/files.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#define PREFIX "incoming-"
#define HEX_SIZE (2 * sizeof(pl_spool_name))
#define PATH_SIZE (PATH_MAX + sizeof PREFIX + HEX_SIZE)
#define MAX_AGE_SECONDS ((int64_t)PL_SPOOL_MAX_DAYS * 24 * 60 * 60)

static const char *path_of(char out[PATH_SIZE], const char *directory, const pl_spool_name *name)
{
    char hex[HEX_SIZE + 1];
    (void)sodium_bin2hex(hex, sizeof hex, (const uint8_t *)name, sizeof *name);
    (void)snprintf(out, PATH_SIZE, "%s/" PREFIX "%s", directory, hex);
    return out;
}

void pl_spool_delete(const char *directory, const pl_spool_name *name)
{
    char path[PATH_SIZE];
    (void)unlink(path_of(path, directory, name));
}

static bool describe(pl_spool_file *out, int directory_fd, const char *entry)
{
    struct stat file;
    if (strncmp(entry, PREFIX, strlen(PREFIX)) != 0 || strlen(entry) != strlen(PREFIX) + HEX_SIZE ||
        sodium_hex2bin((uint8_t *)&out->name, sizeof out->name, entry + strlen(PREFIX), HEX_SIZE,
                       NULL, NULL, NULL) != 0 ||
        fstatat(directory_fd, entry, &file, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(file.st_mode))
        return false;
    out->size = (uint64_t)file.st_size;
    out->written_at = (int64_t)file.st_mtim.tv_sec * 1000000 + file.st_mtim.tv_nsec / 1000;
    return true;
}

static int latest_first(const void *a, const void *b)
{
    int64_t first = ((const pl_spool_file *)a)->written_at;
    int64_t second = ((const pl_spool_file *)b)->written_at;
    return (first < second) - (first > second);
}

static void enforce_limits(pl_spool_files *files, const char *directory)
{
    size_t kept = 0;
    uint64_t bytes = 0;
    if (files->count) qsort(files->items, files->count, sizeof *files->items, latest_first);
    for (size_t i = 0; i < files->count; i++) {
        const pl_spool_file *file = &files->items[i];
        if (kept == PL_SPOOL_MAX_FILES || bytes + file->size > PL_SPOOL_MAX_BYTES ||
            llabs(time(NULL) - file->written_at / 1000000) > MAX_AGE_SECONDS) {
            pl_spool_delete(directory, &file->name);
        } else {
            bytes += file->size;
            files->items[kept++] = *file;
        }
    }
    files->count = kept;
}

/* A directory that cannot be read, as at the descriptor limit, only means starting from nothing. */
pleach_status pl_spool_list(pl_spool_files *out, const char *directory)
{
    pleach_status rc = PLEACH_OK;
    DIR *entries = opendir(directory);
    out->count = 0;
    if (!entries) return PLEACH_OK;
    int fd = dirfd(entries);
    for (const struct dirent *entry; fd >= 0 && rc == PLEACH_OK && (entry = readdir(entries));) {
        pl_spool_file file;
        if (describe(&file, fd, entry->d_name)) rc = PL_PUSH(out, file);
    }
    (void)closedir(entries);
    enforce_limits(out, directory);
    return rc;
}

static bool extend(int fd, pl_bytes beginning)
{
    struct stat file;
    if (fstat(fd, &file) != 0) return false;
    for (size_t at = (size_t)file.st_size; at < beginning.size;) {
        ssize_t written =
            TEMP_FAILURE_RETRY(pwrite(fd, beginning.data + at, beginning.size - at, (off_t)at));
        if (written <= 0) return false;
        at += (size_t)written;
    }
    return true;
}

bool pl_spool_write(const char *directory, const pl_spool_name *name, pl_bytes beginning)
{
    char path[PATH_SIZE];
    pl_spool_files files = {0};
    int fd = pl_store_file_open(AT_FDCWD, path_of(path, directory, name),
                                O_WRONLY | O_CREAT | O_NOFOLLOW);
    if (fd < 0) return false;
    bool is_written = extend(fd, beginning);
    (void)close(fd);
    if (!is_written) (void)unlink(path);
    (void)pl_spool_list(&files, directory);
    free(files.items);
    return is_written;
}

bool pl_spool_read(uint8_t *out, const char *directory, const pl_spool_file *file)
{
    char path[PATH_SIZE];
    size_t at = 0;
    int fd =
        pl_store_file_open(AT_FDCWD, path_of(path, directory, &file->name), O_RDONLY | O_NOFOLLOW);
    if (fd < 0) return false;
    while (at < file->size) {
        ssize_t got = TEMP_FAILURE_RETRY(read(fd, out + at, file->size - at));
        if (got <= 0) break;
        at += (size_t)got;
    }
    (void)close(fd);
    return at == file->size;
}

pleach_status pl_spool_clear(const char *directory, const uint8_t *source_key)
{
    pl_spool_files files = {0};
    pleach_status rc = pl_spool_list(&files, directory);
    for (size_t i = 0; i < files.count; i++) {
        const pl_spool_name *name = &files.items[i].name;
        if (!source_key || memcmp(name->source, source_key, sizeof name->source) == 0)
            pl_spool_delete(directory, name);
    }
    free(files.items);
    return rc;
}

bool pl_spool_disk_has_room(const char *directory, uint64_t bytes)
{
    struct statvfs disk;
    return statvfs(directory, &disk) == 0 && (uint64_t)disk.f_bavail * disk.f_frsize >= bytes;
}
