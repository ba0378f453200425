/* Making directories durably, and files that belong to a store's owner. */
#ifndef PL_FILES_H
#define PL_FILES_H

#include "storage/error.h"

#include <sys/stat.h>

/* Makes the entry for `path` in its directory durable. Sets errno. */
bool pl_sync_parent(const char *path);

/* As `mkdir -p`, with only the last directory made private. */
pleach_status pl_make_directories(const char *directory);

/* Gives the file the owner, group and mode of `model`. Sets errno. */
bool pl_copy_ownership(int fd, const struct stat *model);

#endif
