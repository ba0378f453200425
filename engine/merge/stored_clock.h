/* A store's ordering clock, on disk. It is local: an offset fits only this device's wall clock. */
#ifndef PL_MERGE_STORED_CLOCK_H
#define PL_MERGE_STORED_CLOCK_H

#include "engine/commit/ordering_clock.h"
#include "engine/dag/ref.h"

typedef struct pl_stored_clock {
    pl_ordering_clock clock;
    uint64_t latest; /* Main's latest timestamp. */
    uint64_t time;   /* What the clock showed. */
    bool is_unsaved;
} pl_stored_clock;

/* Loads the clock, and adjusts it to main and to `heard`, as pl_ordering_clock_read() does. At
 * protocol 1 it has no offset. */
pleach_status pl_stored_clock_read(pl_stored_clock *out, pl_kv_txn *tx, uint64_t heard);
/* Saves it too. Every write ends so, since a timestamp tells most about the time on arrival. */
pleach_status pl_stored_clock_update(pl_kv_txn *tx, uint64_t heard);
/* The same, with the time and the offset of a bundle's writer. */
pleach_status pl_stored_clock_follow_bundle(pl_kv_txn *tx, uint64_t time, int64_t offset);

#endif
