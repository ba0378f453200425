/* Snapshots that may be kept for any length of time, as a watch keeps them, without making the file
 * grow. They read the same throughout, but are moved onto later LMDB readers
 * (storage/tree/overlay.h). That happens only while every reference to one is idle, as a call in
 * progress borrows from the reader. */
#ifndef PL_STORE_MOVABLE_H
#define PL_STORE_MOVABLE_H

#include "storage/tree/overlay.h"

#include <pleach/engine.h>

typedef struct pl_store pl_store;

typedef struct pl_movables {
    pthread_mutex_t mutex; /* Guards their pl_movable, and their readers while those are idle. */
    pleach *first;
} pl_movables;

/* A part of each handle. */
typedef struct pl_movable {
    bool is_movable;
    unsigned idle_references;
    pl_overlay *overlay;
    pleach *next;
} pl_movable;

/* As pl_durable_snapshot(). The caller's reference is not idle yet. */
pleach_status pl_movable_snapshot(pleach **out, pl_store *store);

/* For its last release. */
void pl_movable_dispose(pleach *snapshot);

/* Says whether the caller's reference is idle, which it must not be when it is released. These two
 * accept NULL, and handles that are not movable. */
void pl_handle_set_idle(pleach *handle, bool is_idle);

/* Call before reading through a reference that is new, or has been idle. */
pleach_status pl_handle_wake(pleach *handle);

/* The same for two that are compared. */
static inline void pl_handles_set_idle(pleach *a, pleach *b, bool are_idle)
{
    pl_handle_set_idle(a, are_idle);
    pl_handle_set_idle(b, are_idle);
}

static inline pleach_status pl_handles_wake(pleach *a, pleach *b)
{
    PL_TRY(pl_handle_wake(a));
    return pl_handle_wake(b);
}

/* Moves those that have fallen behind `txn_id`. */
void pl_movables_advance(pl_store *store, uint64_t txn_id);

#endif
