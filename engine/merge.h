/* Merge on receipt: checks incoming runs, files them, and applies their edits to the state. */
#ifndef PL_MERGE_H
#define PL_MERGE_H

#include "engine/delta.h"
#include "engine/head.h"
#include "engine/type.h"
#include "storage/draft.h"

/* A draft that takes this much memory is saved. */
#define PL_DRAFT_BUDGET ((size_t)24 << 20)

/* Applies edits to a draft. */
typedef struct pl_applier {
    const pl_types *types;
    pl_draft draft;
    pl_cursor cursor;
    pl_delta delta;
    pl_buf merged;
} pl_applier;

void pl_applier_init(pl_applier *applier, const pl_types *types, pl_tx *tx, const pl_id *root);
void pl_applier_dispose(pl_applier *applier);

/* Reads the next edit, and checks that a built-in operation could have made it. */
pleach_status pl_applier_read(pl_edit *out, pl_applier *applier, pl_reader *delta);

/* Applies the edit that was read last. */
pleach_status pl_applier_apply(pl_applier *applier, const pl_edit *edit);

/* Lives within one write transaction, which must be abandoned after any failure but
 * PLEACH_ENOTFOUND. */
typedef struct pl_merger {
    pl_tx *tx;
    pl_head head;
    bool advanced;
    pl_applier applier;
} pl_merger;

/* Dispose of `merger` also after a failure. */
pleach_status pl_merger_begin(pl_merger *merger, const pl_types *types, pl_tx *tx);
pleach_status pl_merger_finish(pl_merger *merger);
void pl_merger_dispose(pl_merger *merger);

/* Files a trusted run, and applies it unless the caller has done so on the current state. */
pleach_status pl_merger_add(pl_merger *merger, const pl_run *run, pl_bytes record, bool apply);

/* Takes a run from outside. Commits that are here already are skipped. PLEACH_ENOTFOUND if a parent
 * is missing, which changes nothing; PLEACH_EPROTOCOL if the run is not valid. */
pleach_status pl_merger_receive(pl_merger *merger, pl_bytes record);

/* Checks a run's signature, writer and timestamps against the log. Its `last` must be set. */
pleach_status pl_run_verify(const pl_run *run, const pl_tree *state);

#endif
