/* A state transfer is a manifest, which names the trees of main and tells of every chain, and then
 * the objects of those trees, and the history that its sender retains. */
#ifndef PL_RECONCILE_MANIFEST_H
#define PL_RECONCILE_MANIFEST_H

#include "engine/dag/openings.h"
#include "engine/dag/ref.h"

typedef struct pl_manifest {
    pl_target main, base;
    uint64_t rows;
    pl_buf voucher; /* From a reader: a writer's acknowledgement of `main`, if it has one. */
    pl_chains chains;
    PL_ARRAY(pl_openings) opening_lists;
} pl_manifest;

pleach_status pl_manifest_write(pl_buf *out, pl_kv_txn *tx, const pl_target *main,
                                pl_bytes voucher);

/* The same, with every commit called collected. */
pleach_status pl_manifest_write_alone(pl_buf *out, pl_kv_txn *tx, const pl_target *main,
                                      pl_bytes voucher);

/* Dispose of `out` also after a failure. */
pleach_status pl_manifest_read(pl_manifest *out, pl_bytes encoded);
void pl_manifest_dispose(pl_manifest *manifest);

/* Gives `out` the chains and lists of openings of a version in the DAG, under their own fork
 * numbers. */
pleach_status pl_manifest_of(pl_manifest *out, pl_kv_txn *tx, const pl_version *version);
pleach_status pl_manifest_load_opening_lists(pl_manifest *manifest, pl_kv_txn *tx);

static inline const pl_openings *pl_manifest_openings(const pl_manifest *manifest,
                                                      const pl_chain *chain)
{
    return &manifest->opening_lists.items[chain - manifest->chains.items];
}

/* The chain that has the commit, or NULL. */
const pl_chain *pl_manifest_find(const pl_manifest *manifest, const pl_commit *commit);

/* Whether it has a commit, by what an immutable row or a counter's cell tells of that. */
bool pl_manifest_has_stamp(const pl_manifest *manifest, pl_stamp stamp);
bool pl_manifest_has_dot(const pl_manifest *manifest, uint64_t writer, pl_dot dot);

/* Whether main lacks any of the sender's commits up to `extent`. */
pleach_status pl_manifest_has_more(bool *out, pl_kv_txn *tx, const pl_manifest *manifest,
                                   pl_extent extent);

/* Whether the store lacks commits that the sender has collected, or any if it `is_stuck` on one
 * that it cannot merge, or has the same commits and another state. */
pleach_status pl_manifest_is_needed(bool *out, pl_kv_txn *tx, const pl_manifest *manifest,
                                    bool is_stuck);

#endif
