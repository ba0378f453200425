/* A version together with its state: what a store currently shows. */
#ifndef PL_HEAD_H
#define PL_HEAD_H

#include "engine/run.h"
#include "storage/node.h"

typedef struct pl_head {
    pl_id root;
    uint64_t commits;
    uint64_t time;       /* The latest timestamp. */
    pl_commit_ids heads; /* Sorted by hash. */
} pl_head;

/* Dispose of `out` also after a failure. A store without commits has a head that is {0}. */
pleach_status pl_head_load(pl_head *out, pl_tx *tx);
pleach_status pl_head_save(pl_tx *tx, const pl_head *head);
void pl_head_dispose(pl_head *head);

/* Counts in a run whose commits are all new, and whose `last` is set. */
pleach_status pl_head_advance(pl_head *head, const pl_run *run);

/* The hash of the group's first commit. `*found` is false before the store has joined one. */
pleach_status pl_group_load(pl_hash *out, bool *found, pl_tx *tx);
pleach_status pl_group_save(pl_tx *tx, const uint8_t group[PLEACH_HASH_SIZE]);

#endif
