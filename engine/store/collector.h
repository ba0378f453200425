/* When a store collects history by itself. What a step does is in engine/gc. */
#ifndef PL_STORE_COLLECTOR_H
#define PL_STORE_COLLECTOR_H

#include "engine/commit/version.h"

typedef struct pl_store pl_store;

/* Spares a long walk each time the floor is asked for while someone is writing. Starts as {0}. */
typedef struct pl_floor_memo {
    pl_version below_own_tip;
    uint64_t epoch;
} pl_floor_memo;

/* Takes one step if that is worth it, and says whether there is more to do. */
typedef bool (*pl_collect_step_fn)(pl_store *store, pl_floor_memo *memo);

/* Takes up to `steps` of automatic collection. A failure only puts it off. */
void pl_collect_some(pl_store *store, size_t steps);

/* The same, unless a background thread will. */
void pl_collect_unless_tended(pl_store *store, size_t steps);

/* What a background thread collects by. Starts as {0}. */
typedef struct pl_collector {
    pl_floor_memo memo;
    uint64_t looked_at; /* The transaction id. */
    uint64_t resting_until;
} pl_collector;

/* Gives the milliseconds until it should be called again; -1 if only after a write. */
int pl_collector_tick(pl_collector *collector, pl_store *store);
void pl_collector_dispose(pl_collector *collector);

#endif
