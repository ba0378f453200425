/* Whom a store's networks can reach, and when each device was last seen: one small file, with a
 * slot for each device. "Now" is a lock on a byte of the slot, so it ends with the process that
 * holds it, however that dies. The rest is a hint, and is never synced. */
#ifndef PL_PRESENCE_LAST_SEEN_H
#define PL_PRESENCE_LAST_SEEN_H

#include "storage/base/bytes.h"

#define PL_LAST_SEEN_KEY_SIZE 32

typedef struct pl_last_seen {
    uint8_t key[PL_LAST_SEEN_KEY_SIZE];
    bool connected, online;
    uint64_t last_seen;
    int64_t clock_skew;
} pl_last_seen;

typedef PL_ARRAY(pl_last_seen) pl_last_seen_list;

/* What all processes have posted. Release `out->items` with free(), also after a failure. */
pleach_status pl_last_seen_read(pl_last_seen_list *out, const char *directory);

/* A descriptor to post through. Closing it withdraws what it says of now. */
pleach_status pl_last_seen_open(int *out, const char *directory);
void pl_last_seen_close(int fd); /* Accepts -1. */

/* `*slot` starts as 0, and remembers the device's place. False if the disk would not take it. */
bool pl_last_seen_post(size_t *slot, int fd, const pl_last_seen *last_seen, bool with_skew);

#endif
