/* What the types need from the engine to revert a commit. */
#ifndef PL_HISTORY_COMMIT_LOOKUP_H
#define PL_HISTORY_COMMIT_LOOKUP_H

#include "engine/store/handle.h"

/* The commit of that name, which `txn` must have. Its delta lies in `run`, which the caller
 * disposes of, also after a failure. */
pleach_status pl_commit_lookup(pl_commit *out, pl_run *run, pleach *txn, const char *name);

pl_ancestry pl_handle_ancestry(const pleach *handle);

#endif
