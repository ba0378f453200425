/* Forgetting the commits inside the horizon, in steps that are each one short write. */
#ifndef PL_GC_COLLECT_H
#define PL_GC_COLLECT_H

#include "engine/gc/horizon.h"

/* A pl_collect_step_fn. It leaves the latest commits. */
bool pl_collect_step(pl_store *store, pl_floor_memo *memo);

/* Leaves none inside the horizon, and adds their number to `*collected`, unless that is NULL. */
pleach_status pl_collect_all(uint64_t *collected, pl_store *store);

#endif
