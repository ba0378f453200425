/* The beginnings of records whose transfer may be cut, kept as `incoming-*` files in a store's
 * directory for the next connection. They are never synced: whoever completes a record verifies it.
 * Processes need no lock, since all that write one file put the same bytes in the same places. */
#ifndef PL_DIRECTORY_SPOOL_H
#define PL_DIRECTORY_SPOOL_H

#include "storage/base/bytes.h"

/* Beyond these, the files that were written longest ago make way. */
#define PL_SPOOL_MAX_FILES 32
#define PL_SPOOL_MAX_BYTES ((uint64_t)2 << 30)
#define PL_SPOOL_MAX_DAYS 7

typedef struct pl_spool_name {
    uint8_t record[16];
    uint8_t source[8]; /* The start of the key of the peer that sent the first bytes. */
} pl_spool_name;

typedef struct pl_spool_file {
    pl_spool_name name;
    uint64_t size;
    int64_t written_at; /* In microseconds. */
} pl_spool_file;

typedef PL_ARRAY(pl_spool_file) pl_spool_files;

/* Replaces `out` by the files within the limits, the latest first, and deletes the rest. */
pleach_status pl_spool_list(pl_spool_files *out, const char *directory);

/* Adds what the file lacks of `beginning`. One that cannot be written is deleted. */
bool pl_spool_write(const char *directory, const pl_spool_name *name, pl_bytes beginning);

/* The first `file->size` bytes. */
bool pl_spool_read(uint8_t *out, const char *directory, const pl_spool_file *file);

void pl_spool_delete(const char *directory, const pl_spool_name *name);

/* Deletes those that came from the holder of `source_key`, or all for NULL. */
pleach_status pl_spool_clear(const char *directory, const uint8_t *source_key);

bool pl_spool_disk_has_room(const char *directory, uint64_t bytes);

#endif
