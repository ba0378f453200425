/* What the types need from the engine to revert commits. */
#ifndef PL_HISTORY_COMMIT_LOOKUP_H
#define PL_HISTORY_COMMIT_LOOKUP_H

#include "engine/dag/walk.h"
#include "engine/store/handle.h"

/* Visits the commit of that name, which `txn` must have. */
pleach_status pl_commit_lookup(pleach *txn, const char *name, pl_commit_fn visit, void *context);

/* Visits, parents first, the commits of a member, removed or not, that `txn` has and the version
 * `since` lacks. Then `visit_other` gets all the other retained commits of `txn`. Either may be
 * NULL. */
pleach_status pl_commits_by(pleach *txn, const char *member, const char *since, pl_commit_fn visit,
                            pl_commit_fn visit_other, void *context);

/* Visits the commits with these stamps, which it sorts. PLEACH_ECOLLECTED unless all are retained.
 */
pleach_status pl_commits_stamped(pleach *txn, pl_stamps *stamps, pl_commit_fn visit, void *context);

pl_ancestry pl_handle_ancestry(const pleach *handle);

#endif
