/* Telling a store whose owner or permissions have changed from a copy of it.
 *
 * A store's fingerprint comes from the inode and change time of its key, so both alter it. The file
 * `origin` lists the fingerprints that this very store has had. It names its own inode and birth
 * time, so a copy of it is void. It is made anew after writes, so an old one is void too, also when
 * that is written back in place. */
#ifndef PL_DIRECTORY_ORIGIN_H
#define PL_DIRECTORY_ORIGIN_H

#include "storage/base/bytes.h"

#define PL_KEY_FILE "device.key"
#define PL_MAX_FINGERPRINTS 500

typedef struct pl_origin {
    uint64_t current;
    size_t count;
    uint64_t listed[PL_MAX_FINGERPRINTS]; /* Oldest first. */
} pl_origin;

pleach_status pl_origin_load(pl_origin *out, const char *directory);
bool pl_origin_lists(const pl_origin *origin, uint64_t fingerprint);

/* Makes the file anew, with the current fingerprint added. One caller at a time, across processes.
 * A failure at worst has the store taken for a copy later, so it is not reported. */
void pl_origin_save(const pl_origin *origin, const char *directory);

#endif
