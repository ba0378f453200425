/* A store's directory beside LMDB: the device's secret, the locks that processes take turns by, and
 * a file that changes with every write, which other processes watch. */
#ifndef PL_FOLDER_H
#define PL_FOLDER_H

#include "storage/lmdb/kv.h"

#include <stdatomic.h>
#include <time.h>

#define PL_SEED_SIZE 32
#define PL_SIGNAL_FILE "signal"

typedef struct pl_folder {
    char *path; /* Absolute. */
    pl_kv *kv;
    int signal_fd; /* -1 for a read-only store that lacks the file. */
    atomic_bool has_lock;
    uint8_t seed[PL_SEED_SIZE];
    uint64_t fingerprint; /* To record with a commit, for pl_folder_recognise(). */

    /* The origin file is made anew after writes: at most once a second, and at closing. */
    atomic_bool has_written;
    time_t origin_renewed_at;
} pl_folder;

/* Close `folder` also after a failure. PLEACH_ENOTFOUND if there is no store and not `create`.
 * A store whose files cannot be written opens read-only. */
pleach_status pl_folder_open(pl_folder *folder, const char *directory, bool create);
void pl_folder_close(pl_folder *folder);

/* Waits for the turn to commit. It belongs to `folder`, not to a thread, and waiters are served
 * before the holder gets it again. */
pleach_status pl_folder_lock(pl_folder *folder);
void pl_folder_unlock(pl_folder *folder);

/* Whether anyone, this `folder` included, has the turn. */
bool pl_folder_is_locked(const pl_folder *folder);

/* Whether `fingerprint` was recorded by this very store, and not by one that it is a copy of or
 * was restored from. Call with the turn. */
pleach_status pl_folder_recognise(bool *out, pl_folder *folder, uint64_t fingerprint);

/* The latest local commit, noted outside LMDB to reveal a data file that has been put back. */
typedef struct pl_watermark {
    uint64_t writer, sequence;
} pl_watermark;

pl_watermark pl_folder_watermark(const pl_folder *folder);

/* Tells other processes of a write. `mark` is given by the holder of the lock, or is NULL. */
void pl_folder_signal(pl_folder *folder, const pl_watermark *mark);

/* Replaces the data file by a copy without free pages, of the same owner and mode. Close `folder`
 * next. PLEACH_EBUSY if anyone else has the store open. */
pleach_status pl_folder_compact(pl_folder *folder);

/* Makes a new store at `directory`, with the same key and the data as of now. */
pleach_status pl_folder_copy(const pl_folder *folder, const char *directory);

#endif
