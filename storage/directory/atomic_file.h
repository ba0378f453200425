/* A private file or directory that is made under another name, and takes its own only once it is
 * whole and durable. It never replaces anything. */
#ifndef PL_DIRECTORY_ATOMIC_FILE_H
#define PL_DIRECTORY_ATOMIC_FILE_H

#include "storage/base/bytes.h"

#include <limits.h>

typedef struct pl_atomic_file {
    char path[PATH_MAX], final_path[PATH_MAX];
    int fd; /* Of the file or the directory. */
    bool is_directory, exists;
} pl_atomic_file;

/* Close `out` also after a failure. PLEACH_EEXISTS if there is something at `path`. */
pleach_status pl_atomic_file_open(pl_atomic_file *out, const char *path, bool is_directory);

pleach_status pl_atomic_file_write(pl_atomic_file *file, pl_bytes bytes);
pleach_status pl_atomic_file_add_file(pl_atomic_file *directory, const char *name,
                                      pl_bytes contents);

pleach_status pl_atomic_file_finish(pl_atomic_file *atomic);

/* Deletes it unless it is finished. */
void pl_atomic_file_close(pl_atomic_file *atomic);

#endif
