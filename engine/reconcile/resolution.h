/* A resolution: the commit in which a store settles what it could not merge exactly. Its state does
 * not follow from its parents', so every peer takes it with a state transfer. It is the only commit
 * of its writer, and has at least one marker (see pl_operations). */
#ifndef PL_RECONCILE_RESOLUTION_H
#define PL_RECONCILE_RESOLUTION_H

#include "engine/merge/merger.h"

typedef struct pl_resolution {
    pl_commit commit;
    pl_departure departure;
    bool has_marker;
    pl_buf edits, encoded;
    pl_delta delta; /* Its key is that of the row that was written last. */
} pl_resolution;

pleach_status pl_resolution_start(pl_resolution *resolution, const pl_merger *merger);
void pl_resolution_dispose(pl_resolution *resolution);

pleach_status pl_resolution_write(pl_resolution *resolution, const pl_edit *edit);

/* Adds it to the merger's ref, and applies its edits. */
pleach_status pl_resolution_commit(pl_resolution *resolution, pl_merger *merger);

/* Whether the edit makes its commit a resolution. `out` may be NULL. */
bool pl_edit_is_marker(pl_departure *out, const pl_types *types, const pl_edit *edit);

/* Adds to `out` the markers of the retained commits that `to` has and `from` lacks. */
pleach_status pl_resolutions_find(pl_pending_edits *out, const pl_types *types, pl_kv_txn *tx,
                                  const pl_version *from, const pl_version *to);

#endif
