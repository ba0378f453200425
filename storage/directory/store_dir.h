/* A store's directory beside LMDB: the device's secret, the locks that processes take turns by, and
 * a file that changes with every write, which other processes watch. */
#ifndef PL_DIRECTORY_STORE_DIR_H
#define PL_DIRECTORY_STORE_DIR_H

#include "storage/lmdb/kv.h"

#include <stdatomic.h>
#include <time.h>

#define PL_SEED_SIZE 32
#define PL_SIGNAL_FILE "signal"

typedef struct pl_store_dir {
    char *path; /* Absolute. */
    pl_kv *kv;
    int signal_fd; /* -1 for a read-only store that lacks the file. */
    atomic_bool has_lock;
    uint8_t seed[PL_SEED_SIZE];
    uint64_t fingerprint; /* To record with a commit, for pl_store_dir_recognise(). */

    /* The origin file is made anew after writes: at most once a second, and at closing. */
    atomic_bool has_written;
    time_t origin_renewed_at;
} pl_store_dir;

/* Close `dir` also after a failure. PLEACH_ENOTFOUND if there is no store and not `create`. A store
 * whose files cannot be written opens read-only. */
pleach_status pl_store_dir_open(pl_store_dir *dir, const char *directory, bool create);
void pl_store_dir_close(pl_store_dir *dir);

/* Waits for the write lock. It belongs to `dir`, not to a thread, and waiters are served before the
 * holder gets it again. */
pleach_status pl_store_dir_lock(pl_store_dir *dir);
void pl_store_dir_unlock(pl_store_dir *dir);

/* Whether anyone, this `dir` included, has the write lock. */
bool pl_store_dir_is_locked(const pl_store_dir *dir);

/* Whether `fingerprint` was recorded by this very store, and not by one that it is a copy of or was
 * restored from. Call with the write lock. */
pleach_status pl_store_dir_recognise(bool *out, pl_store_dir *dir, uint64_t fingerprint);

/* The latest local commit, noted outside LMDB to reveal a data file that has been put back. */
typedef struct pl_watermark {
    uint64_t writer, sequence;
} pl_watermark;

pl_watermark pl_store_dir_watermark(const pl_store_dir *dir);

/* Tells other processes of a write. `mark` is given by the holder of the lock, or is NULL. */
void pl_store_dir_signal(pl_store_dir *dir, const pl_watermark *mark);

#endif
