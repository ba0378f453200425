/* The signal file's layout, for the files that open a store's directory and that copy it. */
#ifndef PL_DIRECTORY_STORE_DIR_PRIVATE_H
#define PL_DIRECTORY_STORE_DIR_PRIVATE_H

#include "storage/directory/store_dir.h"

#include <sys/types.h>

#define PL_COMPACT_FILE "compact.mdb"

/* Bytes of the signal file that serve as locks. */
enum {
    PL_GATE_LOCK,
    PL_WRITER_LOCK,
    PL_OPENING_LOCK, /* Shared, for as long as they have it open, by those that cannot write. */
    PL_ORIGIN_LOCK,
    PL_USER_LOCKS =
        PL_ORIGIN_LOCK /* Plus the process id: shared by the others that have it open. */
};

/* Its contents, which are hints and are never synced. */
enum {
    PL_DATA_SIZE_AT = 0,
    PL_WRITER_AT = 8,
    PL_SEQUENCE_AT = 16,
    PL_SIGNAL_SIZE = 24
};

/* Keeps anyone else from opening the store, until PL_OPENING_LOCK is released. */
pleach_status pl_store_dir_lock_opening(const pl_store_dir *dir);

/* The id of a process that has the store open to write, other than through `dir`; 0 if none. */
long pl_store_dir_other_user(const pl_store_dir *dir);

#endif
