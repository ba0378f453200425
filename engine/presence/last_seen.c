#include "engine/presence/last_seen.h"

#include "storage/base/process.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define FILE_NAME "presence"
#define MAX_SLOTS 65536

/* A slot's contents. Slot 0 is empty; its first byte is the lock for adding one. */
enum {
    LAST_SEEN_AT = PL_LAST_SEEN_KEY_SIZE,
    SKEW_AT = LAST_SEEN_AT + 8,
    SLOT_SIZE = 64
};

/* The bytes of a slot that serve as locks. */
enum {
    CONNECTED_LOCK,
    ONLINE_LOCK
};

static off_t offset_of(size_t slot, size_t byte)
{
    return (off_t)(slot * SLOT_SIZE + byte);
}

static bool is_locked(int fd, off_t byte)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

static bool read_slot(uint8_t out[SLOT_SIZE], int fd, size_t slot)
{
    return slot < MAX_SLOTS && pread(fd, out, SLOT_SIZE, offset_of(slot, 0)) == SLOT_SIZE;
}

static int open_file(const char *directory, int flags)
{
    char path[PATH_MAX + sizeof FILE_NAME];
    (void)snprintf(path, sizeof path, "%s/" FILE_NAME, directory);
    return pl_lock_file_open(AT_FDCWD, path, flags);
}

pleach_status pl_last_seen_read(pl_last_seen_list *out, const char *directory)
{
    uint8_t contents[SLOT_SIZE];
    pleach_status rc = PLEACH_OK;
    int fd = open_file(directory, O_RDONLY);
    if (fd < 0 && errno == ENOENT) return PLEACH_OK;
    if (fd < 0) return PL_FAIL_ERRNO(errno, "cannot read %s/" FILE_NAME, directory);
    for (size_t slot = 1; rc == PLEACH_OK && read_slot(contents, fd, slot); slot++) {
        pl_last_seen last_seen = {.connected = is_locked(fd, offset_of(slot, CONNECTED_LOCK)),
                                  .online = is_locked(fd, offset_of(slot, ONLINE_LOCK))};
        /* The times are written before the locks change, so they are read after them. */
        if (!read_slot(contents, fd, slot)) break;
        memcpy(last_seen.key, contents, sizeof last_seen.key);
        last_seen.last_seen = pl_load_be(contents + LAST_SEEN_AT, 8);
        last_seen.clock_skew = (int64_t)pl_load_be(contents + SKEW_AT, 8);
        rc = PL_PUSH(out, last_seen);
    }
    pl_lock_file_close(fd);
    return rc;
}

pleach_status pl_last_seen_open(int *out, const char *directory)
{
    if ((*out = open_file(directory, O_RDWR | O_CREAT)) >= 0) return PLEACH_OK;
    return PL_FAIL_ERRNO(errno, "cannot write %s/" FILE_NAME, directory);
}

void pl_last_seen_close(int fd)
{
    pl_lock_file_close(fd);
}

/* 0 if there is no room. */
static size_t claim_slot(int fd, const uint8_t key[PL_LAST_SEEN_KEY_SIZE])
{
    uint8_t contents[SLOT_SIZE], fresh[SLOT_SIZE] = {0};
    size_t slot = 1;
    bool found;
    if (!pl_byte_lock(fd, 0, F_WRLCK)) return 0;
    while ((found = read_slot(contents, fd, slot)) &&
           memcmp(contents, key, PL_LAST_SEEN_KEY_SIZE) != 0)
        slot++;
    memcpy(fresh, key, PL_LAST_SEEN_KEY_SIZE);
    if (!found && slot < MAX_SLOTS)
        found = pwrite(fd, fresh, SLOT_SIZE, offset_of(slot, 0)) == SLOT_SIZE;
    (void)pl_byte_try_lock(fd, 0, F_UNLCK);
    return found ? slot : 0;
}

static bool write_number(int fd, off_t at, uint64_t number)
{
    uint8_t field[8];
    pl_store_be(field, number, sizeof field);
    return pwrite(fd, field, sizeof field, at) == (ssize_t)sizeof field;
}

bool pl_last_seen_post(size_t *slot, int fd, const pl_last_seen *last_seen, bool with_skew)
{
    if (!*slot && !(*slot = claim_slot(fd, last_seen->key))) return false;
    bool posted = write_number(fd, offset_of(*slot, LAST_SEEN_AT), last_seen->last_seen);
    if (with_skew)
        posted &= write_number(fd, offset_of(*slot, SKEW_AT), (uint64_t)last_seen->clock_skew);
    posted &=
        pl_byte_try_lock(fd, offset_of(*slot, ONLINE_LOCK), last_seen->online ? F_RDLCK : F_UNLCK);
    posted &= pl_byte_try_lock(fd, offset_of(*slot, CONNECTED_LOCK),
                               last_seen->connected ? F_RDLCK : F_UNLCK);
    return posted;
}
