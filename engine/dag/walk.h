/* Walks through the commit DAG, a run at a time. */
#ifndef PL_DAG_WALK_H
#define PL_DAG_WALK_H

#include "engine/dag/dag.h"
#include "engine/dag/ref.h"

/* Adds to `version` the commits `heads`, which are all here, and their ancestors. Those no later
 * than `since` may be left out. What `version` holds already is not visited again. Among collected
 * commits the result is whole only if it contains them all. */
pleach_status pl_version_close(pl_version *version, pl_kv_txn *tx, const pl_commit_ids *heads,
                               uint64_t since);
pleach_status pl_version_close_at(pl_version *version, pl_kv_txn *tx, pl_place place,
                                  uint64_t since);

/* The parents of the commit at `place`, without a predecessor that another one descends from. */
pleach_status pl_commit_parents(pl_commit_ids *out, pl_kv_txn *tx, pl_place place);

/* What is left to go through on one chain. */
typedef struct pl_stretch {
    pl_place next;
    uint64_t last;
    uint64_t time; /* Of the first commit in the run that holds `next`; 0 if not looked up. */
    bool has_begun;
} pl_stretch;

/* Goes through the commits that one version has and another lacks, parents first. It holds no
 * transaction, so it can last as long as a transfer does. Starts as {0}. */
typedef struct pl_walk {
    PL_ARRAY(pl_stretch) stretches;
    uint64_t commits; /* How many there are in all. */
    /* Otherwise it stays with a writer for as long as it can, which is cheaper to merge. */
    bool oldest_first;
} pl_walk;

pleach_status pl_walk_start(pl_walk *walk, pl_kv_txn *tx, const pl_version *from,
                            const pl_version *to);
void pl_walk_dispose(pl_walk *walk);

typedef struct pl_step {
    pl_place first;   /* Sequence 0 at the end. */
    uint64_t last;    /* The last sequence number that is wanted of this run. */
    uint64_t run_end; /* The last that it holds. */
    bool whole;       /* `first` is the run's first commit. */
} pl_step;

pleach_status pl_walk_next(pl_step *out, pl_walk *walk, pl_kv_txn *tx);

/* Visits, parents first, the commits that `to` has and `from` lacks. They come without hashes. */
typedef pleach_status (*pl_commit_fn)(const pl_commit *commit, pl_place place, void *context);
pleach_status pl_commits_each(pl_kv_txn *tx, const pl_version *from, const pl_version *to,
                              pl_commit_fn visit, void *context);

#endif
