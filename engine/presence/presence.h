/* What one network knows of who is there, kept posted for every process that has the store open.
 * None of it is committed, or written to LMDB. */
#ifndef PL_PRESENCE_H
#define PL_PRESENCE_H

#include "engine/presence/last_seen.h"
#include "engine/presence/topology.h"

/* A device that has been seen. */
typedef struct pl_contact {
    pl_last_seen last_seen, posted;
    size_t slot;
    size_t sessions;
    bool has_skew;
} pl_contact;

typedef struct pl_presence {
    bool is_lasting; /* A one-off call notes whom it saw, but is no instance. */
    int fd;
    pl_topology topology;
    PL_ARRAY(pl_contact) contacts;
    bool has_changed;
    uint64_t now, refresh_at;
} pl_presence;

pleach_status pl_presence_new(pl_presence **out, const char *directory,
                              const uint8_t key[PL_CURVE_KEY_SIZE], bool is_lasting);
void pl_presence_free(pl_presence *presence);

/* The device's index in `contacts`, which never changes. */
pleach_status pl_presence_contact(size_t *out, pl_presence *presence,
                                  const uint8_t key[PL_CURVE_KEY_SIZE]);

/* Posts what has changed. A failure only puts that off: syncing matters more. */
void pl_presence_update(pl_presence *presence);

#endif
