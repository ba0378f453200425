#include "storage/directory/reserve.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define RESERVE_FILE "/reserve"
#define STEP ((uint64_t)32 << 10)
#define SMALLEST_STORE (8 * STEP) /* A smaller one has little to give back. */
#define LEAST (4 * STEP)
#define MOST (2048 * STEP)
#define SHARE 16 /* Of the store, for the names of the rows that a removal lists. */

typedef struct file_path {
    char text[PATH_MAX + sizeof RESERVE_FILE];
} file_path;

static const char *path_of(file_path *room, const pl_kv *kv)
{
    (void)snprintf(room->text, sizeof room->text, "%s" RESERVE_FILE, pl_kv_directory(kv));
    return room->text;
}

static uint64_t size_for(uint64_t used)
{
    uint64_t size = used < SMALLEST_STORE ? 0 : LEAST + used / SHARE / STEP * STEP;
    return size < MOST ? size : MOST;
}

/* Gives the bytes that the disk has no room for. A file that cannot be made for another reason is
 * done without. */
static uint64_t grow(const char *path, uint64_t size, uint64_t wanted)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    int error = fd < 0 ? errno : posix_fallocate(fd, 0, (off_t)wanted);
    if (fd >= 0 && error == ENOSPC)
        while (size < wanted && posix_fallocate(fd, (off_t)size, (off_t)STEP) == 0)
            size += STEP;
    if (fd >= 0) (void)close(fd);
    return (error == ENOSPC || error == EDQUOT) && size < wanted ? wanted - size : 0;
}

pleach_status pl_reserve_keep(pl_kv_txn *tx, uint64_t used_before)
{
    file_path room;
    struct stat file;
    uint64_t used;
    PL_TRY(pl_kv_used_bytes(&used, tx));
    uint64_t wanted = size_for(used);
    if (!wanted && !size_for(used_before)) return PLEACH_OK;

    const char *path = path_of(&room, tx->kv);
    uint64_t size = stat(path, &file) == 0 ? (uint64_t)file.st_size : 0;
    if (size > 2 * wanted) {
        (void)unlink(path);
        size = 0;
    }
    uint64_t lacking = size < wanted ? grow(path, size, wanted) : 0;
    if (!lacking || used <= used_before || used + lacking <= pl_kv_file_size(tx->kv))
        return PLEACH_OK;
    return PL_FAIL(PLEACH_EFULL, "cannot write to the store: the disk is full");
}

void pl_reserve_spend(const pl_kv *kv)
{
    file_path room;
    (void)unlink(path_of(&room, kv));
}

pleach_status pl_room_left(uint64_t *out, pl_kv_txn *tx)
{
    struct statvfs disk;
    uint64_t used, size = pl_kv_file_size(tx->kv);
    *out = UINT64_MAX;
    if (statvfs(pl_kv_directory(tx->kv), &disk) != 0 || !disk.f_blocks) return PLEACH_OK;

    PL_TRY(pl_kv_used_bytes(&used, tx));
    *out = (uint64_t)disk.f_bavail * disk.f_frsize + (size > used ? size - used : 0);
    return PLEACH_OK;
}
