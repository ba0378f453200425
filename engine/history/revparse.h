/* From the names of versions to versions, and back. <pleach/history.h> gives the forms. */
#ifndef PL_RESOLVE_H
#define PL_RESOLVE_H

#include "engine/dag/dag.h"
#include "engine/dag/ref.h"

#include <pleach/history.h>

/* PLEACH_EINVAL unless `name` may be that of a branch or a tag. */
pleach_status pl_ref_name_check(const char *name);
pl_pin pl_pin_named(pl_pin_kind kind, const char *checked_name);

/* Gives the version and its heads, without trees. `line` is what HEAD means. Dispose of `out` also
 * after a failure. */
pleach_status pl_resolve_version(pl_head *out, pl_kv_txn *tx, const pl_pin *line, const char *name);

/* The commit that a version with one head is named after. */
pleach_status pl_resolve_commit(pl_place *out, pl_kv_txn *tx, const pl_pin *line, const char *name);

/* Makes `head` its merge with the named version, but for its trees. */
pleach_status pl_head_unite_named(pl_head *head, pl_kv_txn *tx, const pl_pin *line,
                                  const char *name);

#endif
