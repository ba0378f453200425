/* Packed copies of a store: a backup beside it, or a smaller data file in its place. */
#ifndef PL_DIRECTORY_STORE_DIR_COPY_H
#define PL_DIRECTORY_STORE_DIR_COPY_H

#include "storage/directory/store_dir.h"

/* Replaces the data file by a copy without free pages, of the same owner and mode. Close `dir`
 * next. PLEACH_EBUSY if anyone else has the store open. */
pleach_status pl_store_dir_compact(pl_store_dir *dir);

/* Makes a new store at `directory`, with the same key and the data as of now. */
pleach_status pl_store_dir_copy(const pl_store_dir *dir, const char *directory);

#endif
