/* LMDB tells who is alive by POSIX locks on its lock file: byte 0 while a process has it open, and
 * the byte at its id while it may have readers. A process loses those when it closes any descriptor
 * of the file, as a program does that reads its own store. The next to open the store would then
 * reset the table of readers. So they are replaced by locks that belong to one descriptor. */
#include "storage/base/files.h"
#include "storage/base/process.h"
#include "storage/lmdb/kv_locks_private.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_FILE_SIZE ((off_t)(PL_READER_SLOTS + 2) * 64) /* A cache line each, and a header. */
#define OPEN_BYTE 0
#define COMMIT_BYTES ((off_t)1 << 29) /* As many start here, beyond all process ids. */

/* LMDB writes to its lock file through a map, where a hole on a full disk would be SIGBUS. Any
 * other trouble with the file is left for LMDB to report. */
pleach_status pl_kv_reserve_lock_file(const pl_kv *kv)
{
    pl_kv_path path;
    struct stat file;
    if (stat(pl_kv_path_of(&path, kv->directory, PL_LMDB_LOCK_FILE), &file) == 0 &&
        file.st_blocks * 512 >= LOCK_FILE_SIZE)
        return PLEACH_OK;
    int fd = pl_store_file_open(AT_FDCWD, path.text, O_RDWR | O_CREAT);
    if (fd < 0) return PLEACH_OK;
    int error = fallocate(fd, 0, 0, LOCK_FILE_SIZE) == 0 ? 0 : errno;
    (void)close(fd);
    if (error != ENOSPC && error != EDQUOT) return PLEACH_OK;
    return PL_FAIL(PLEACH_EFULL, "cannot open the store: the disk is full");
}

static bool set_posix_lock(const pl_kv *kv, off_t byte, short type)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    return fcntl(kv->lock_fd, F_SETLK, &lock) == 0;
}

/* LMDB takes its exclusive lock at an environment's first read, and never again. The two kinds of
 * lock overlap while they are shared, so the byte is locked throughout. */
static int secure_reader_lock(const pl_kv *kv, MDB_env *env, off_t byte)
{
    MDB_txn *first;
    if (!set_posix_lock(kv, byte, F_RDLCK) || !pl_byte_try_lock(kv->lock_fd, byte, F_UNLCK))
        return errno;
    int code = mdb_txn_begin(env, NULL, MDB_RDONLY, &first);
    if (!code) mdb_txn_abort(first);
    if (!set_posix_lock(kv, byte, F_RDLCK) || !pl_byte_try_lock(kv->lock_fd, byte, F_RDLCK))
        return errno;
    (void)set_posix_lock(kv, byte, F_UNLCK);
    return code > 0 ? code : 0; /* LMDB's own errors come after it has the lock. */
}

pleach_status pl_kv_secure_locks(pl_kv *kv, MDB_env *env)
{
    pl_kv_path path;
    if (kv->write_error) return PLEACH_OK;
    if (kv->lock_fd < 0)
        kv->lock_fd = pl_lock_file_open(
            AT_FDCWD, pl_kv_path_of(&path, kv->directory, PL_LMDB_LOCK_FILE), O_RDWR);
    if (kv->lock_fd < 0 || !pl_byte_lock(kv->lock_fd, OPEN_BYTE, F_RDLCK))
        return PL_FAIL_ERRNO(errno, "cannot lock the store");
    int error = secure_reader_lock(kv, env, getpid());
    if (error != EAGAIN && error != EACCES)
        return error ? PL_FAIL_ERRNO(error, "cannot lock the store") : PLEACH_OK;
    return PL_FAIL(PLEACH_EBUSY,
                   "another process with the same process id (pid %ld) has the store open, as in "
                   "another container: LMDB needs all that share a store in one PID namespace",
                   (long)getpid());
}

static off_t commit_byte(uint64_t txn_id)
{
    return COMMIT_BYTES + (off_t)(txn_id % COMMIT_BYTES);
}

/* Without the mark, readers only wait for the commit. */
void pl_kv_mark_committing(const pl_kv *kv, uint64_t txn_id, bool is_committing)
{
    (void)pl_byte_try_lock(kv->lock_fd, commit_byte(txn_id), is_committing ? F_RDLCK : F_UNLCK);
}

/* Asked as for a POSIX lock, which conflicts with this process's own mark too. */
bool pl_kv_is_committing(const pl_kv *kv, uint64_t txn_id)
{
    struct flock lock = {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = commit_byte(txn_id), .l_len = 1};
    return fcntl(kv->lock_fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}
