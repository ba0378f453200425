/* Merging two versions that each have a state, where merging commit by commit has failed: after a
 * state transfer, or with a branch that has lived through one.
 *
 * One side is the base, and the other's commits are merged into its state. If both have commits
 * that are collected, the rows are merged by state instead. Whatever is not exact is settled in a
 * resolution. So is a merge of two resolutions of different writes, or else the same commits could
 * have two states. */
#ifndef PL_RECONCILE_H
#define PL_RECONCILE_H

#include "engine/merge/merger.h"
#include "engine/reconcile/manifest.h"

typedef struct pl_reconciliation {
    const pl_target *ours, *theirs; /* With their versions, in the DAG, and their trees. */
    bool may_commit;                /* Otherwise the need of a resolution is PLEACH_ECOLLECTED. */
    const pl_manifest *our_commits, *their_commits; /* NULL to look them up in the DAG. */
    bool has_diverged; /* Set if one side's edits did not fit the other's state. */
} pl_reconciliation;

/* The merger's target is that of both sides together. This gives it the state. */
pleach_status pl_reconcile(pl_merger *merger, pl_reconciliation *sides);

#endif
