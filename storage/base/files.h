/* Making directories durably, and files that belong to a store's owner. */
#ifndef PL_BASE_FILES_H
#define PL_BASE_FILES_H

#include "storage/base/error.h"

#include <sys/stat.h>

#define PL_DATA_FILE "data.mdb"

/* Makes the entry for `path` in its directory durable. Sets errno. */
bool pl_sync_parent(const char *path);

/* As `mkdir -p`, with only the last directory made private. */
pleach_status pl_make_directories(const char *directory);

/* As openat(), for a file in a store's directory. One that is created matches the data file as far
 * as this user may see to that. Otherwise one command run by root could lock the owner out. */
int pl_store_file_open(int directory_fd, const char *name, int flags);

/* Gives `fd`, the file `name`, the owner and permissions of the data file beside it. Sets errno. */
bool pl_match_data_file(int fd, int directory_fd, const char *name);

#endif
