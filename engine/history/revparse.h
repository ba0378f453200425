/* From the names of versions to versions, and back. <pleach/history.h> gives the forms. */
#ifndef PL_HISTORY_REVPARSE_H
#define PL_HISTORY_REVPARSE_H

#include "engine/dag/dag.h"
#include "engine/dag/ref.h"

#include <pleach/history.h>

/* PLEACH_EINVAL unless `name` may be that of a branch or a tag. */
pleach_status pl_ref_name_check(const char *name);
pl_ref pl_ref_named(pl_ref_kind kind, const char *checked_name);

/* Gives the version and its heads, without trees. `current_ref` is what HEAD means. Dispose of
 * `out` also after a failure. */
pleach_status pl_revparse_version(pl_target *out, pl_kv_txn *tx, const pl_ref *current_ref,
                                  const char *name);

/* The commit that a version with one head is named after. */
pleach_status pl_revparse_commit(pl_place *out, pl_kv_txn *tx, const pl_ref *current_ref,
                                 const char *name);

/* Makes `target` its merge with the named version, but for its trees. */
pleach_status pl_target_unite_named(pl_target *target, pl_kv_txn *tx, const pl_ref *current_ref,
                                    const char *name);

#endif
