/* A snapshot is a manifest, which names the trees of main and tells of every strand, and then the
 * objects of those trees, and the history that its sender retains. */
#ifndef PL_MANIFEST_H
#define PL_MANIFEST_H

#include "engine/handle.h"
#include "engine/trail.h"

typedef struct pl_manifest {
    pl_head main, base;
    uint64_t rows;
    pl_strands strands;
    PL_ARRAY(pl_trail) trails;
} pl_manifest;

pleach_status pl_manifest_write(pl_buf *out, pl_view *view);

/* Dispose of `out` also after a failure. */
pleach_status pl_manifest_read(pl_manifest *out, pl_bytes encoded);
void pl_manifest_dispose(pl_manifest *manifest);

/* The strand that has the commit, or NULL. */
const pl_strand *pl_manifest_find(const pl_manifest *manifest, const pl_commit *commit);

/* Whether the store is new, or lacks commits that the sender has collected; or, if it `is_stuck` on
 * one that it cannot merge, lacks any. PLEACH_ECOLLECTED if it has collected some that the sender
 * lacks. */
pleach_status pl_manifest_is_needed(bool *out, pl_tx *tx, const pl_manifest *manifest,
                                    bool is_stuck);

/* Makes the snapshot, whose objects and history are all here, the store's main, and puts the
 * commits that it lacks on top. They keep their identity, so they count once by whichever route
 * they spread. */
pleach_status pl_manifest_install(pl_tx *tx, pl_store *store, const pl_manifest *manifest);

#endif
