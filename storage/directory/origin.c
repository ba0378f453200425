#include "storage/directory/origin.h"

#include "storage/base/files.h"
#include "storage/base/process.h"
#include "storage/tree/node.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#define FILE_NAME "origin"
#define NEW_FILE_NAME "origin.new"
#define FIELD_SIZE sizeof(uint64_t)

/* Of what chmod and chown leave alone in the key and in the file `fd`. 0 if the file system has no
 * birth times, without which a reused inode would pass for the old one. */
static uint64_t identify(int directory_fd, int fd)
{
    const unsigned wanted = STATX_INO | STATX_BTIME | STATX_MTIME;
    struct statx key, file;
    if (statx(directory_fd, PL_KEY_FILE, 0, wanted, &key) != 0 ||
        statx(fd, "", AT_EMPTY_PATH, wanted, &file) != 0 ||
        (key.stx_mask & file.stx_mask & wanted) != wanted)
        return 0;
    uint64_t facts[] = {key.stx_ino,
                        (uint64_t)key.stx_btime.tv_sec,
                        key.stx_btime.tv_nsec,
                        (uint64_t)key.stx_mtime.tv_sec,
                        key.stx_mtime.tv_nsec,
                        file.stx_ino,
                        (uint64_t)file.stx_btime.tv_sec,
                        file.stx_btime.tv_nsec};
    return pl_key_hash(pl_bytes_of(facts, sizeof facts));
}

static void read_list(pl_origin *out, int directory_fd, int fd)
{
    uint8_t contents[FIELD_SIZE * (1 + PL_MAX_FINGERPRINTS)];
    ssize_t size = read(fd, contents, sizeof contents);
    pl_reader reader = pl_reader_of(pl_bytes_of(contents, size > 0 ? (size_t)size : 0));
    uint64_t identity = pl_read_be(&reader, FIELD_SIZE);
    if (!identity || identity != identify(directory_fd, fd)) return;
    while (reader.rest.size >= FIELD_SIZE)
        out->listed[out->count++] = pl_read_be(&reader, FIELD_SIZE);
}

static int open_directory(const char *directory)
{
    pl_reserve_standard_descriptors();
    return open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
}

pleach_status pl_origin_load(pl_origin *out, const char *directory)
{
    struct stat key;
    pleach_status rc = PLEACH_OK;
    int directory_fd = open_directory(directory), fd = -1;
    out->current = out->count = 0;
    if (directory_fd < 0 || fstatat(directory_fd, PL_KEY_FILE, &key, 0) != 0 ||
        ((fd = openat(directory_fd, FILE_NAME, O_RDONLY | O_CLOEXEC)) < 0 && errno != ENOENT &&
         errno != EACCES)) {
        rc = PL_FAIL_ERRNO(errno, "cannot read the store at %s", directory);
    } else {
        uint64_t facts[] = {key.st_ino, (uint64_t)key.st_ctim.tv_sec,
                            (uint64_t)key.st_ctim.tv_nsec};
        out->current = pl_key_hash(pl_bytes_of(facts, sizeof facts));
    }
    if (fd >= 0) {
        read_list(out, directory_fd, fd);
        (void)close(fd);
    }
    if (directory_fd >= 0) (void)close(directory_fd);
    return rc;
}

bool pl_origin_lists(const pl_origin *origin, uint64_t fingerprint)
{
    for (size_t i = 0; i < origin->count; i++)
        if (origin->listed[i] == fingerprint) return true;
    return false;
}

static bool write_list(int fd, const pl_origin *origin, uint64_t identity)
{
    uint8_t contents[FIELD_SIZE * (1 + PL_MAX_FINGERPRINTS)];
    size_t fields = 0;
    bool adds = !pl_origin_lists(origin, origin->current);
    pl_store_be(contents + FIELD_SIZE * fields++, identity, FIELD_SIZE);
    for (size_t i = adds && origin->count == PL_MAX_FINGERPRINTS; i < origin->count; i++)
        pl_store_be(contents + FIELD_SIZE * fields++, origin->listed[i], FIELD_SIZE);
    if (adds) pl_store_be(contents + FIELD_SIZE * fields++, origin->current, FIELD_SIZE);
    return write(fd, contents, FIELD_SIZE * fields) == (ssize_t)(FIELD_SIZE * fields);
}

void pl_origin_save(const pl_origin *origin, const char *directory)
{
    int directory_fd = open_directory(directory);
    if (directory_fd < 0) return;
    (void)unlinkat(directory_fd, NEW_FILE_NAME, 0);
    int fd = pl_store_file_open(directory_fd, NEW_FILE_NAME, O_WRONLY | O_CREAT | O_EXCL);
    if (fd >= 0) {
        if (!write_list(fd, origin, identify(directory_fd, fd)) ||
            renameat(directory_fd, NEW_FILE_NAME, directory_fd, FILE_NAME) != 0)
            (void)unlinkat(directory_fd, NEW_FILE_NAME, 0);
        (void)close(fd);
    }
    (void)close(directory_fd);
}
