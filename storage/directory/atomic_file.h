/* A private file or directory that is made under another name, and takes its own only once it is
 * whole and durable. It never replaces anything. */
#ifndef PL_PARTIAL_H
#define PL_PARTIAL_H

#include "storage/base/bytes.h"

#include <limits.h>

typedef struct pl_partial {
    char path[PATH_MAX], final_path[PATH_MAX];
    int fd; /* Of the file or the directory. */
    bool is_directory, exists;
} pl_partial;

/* Close `out` also after a failure. PLEACH_EEXISTS if there is something at `path`. */
pleach_status pl_partial_open(pl_partial *out, const char *path, bool is_directory);

pleach_status pl_partial_write(pl_partial *file, pl_bytes bytes);
pleach_status pl_partial_add_file(pl_partial *directory, const char *name, pl_bytes contents);

pleach_status pl_partial_finish(pl_partial *partial);

/* Deletes it unless it is finished. */
void pl_partial_close(pl_partial *partial);

#endif
