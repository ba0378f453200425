/* Versions of a state that live in memory alone. They are written by the engine's own transactions
 * and merged by its own merge, without the DAG, the signatures and the messages around those. */
#ifndef PL_STORE_SANDBOX_H
#define PL_STORE_SANDBOX_H

#include "engine/store/handle.h"

/* A store without files, which only takes the code of user-defined types. */
pleach_status pl_sandbox_new(pleach **out, const pl_types *types);
void pl_sandbox_free(pleach *sandbox);

/* Starts as `parent`, or empty if that is NULL, and shares its memory: free it first. */
pleach_status pl_sandbox_state_new(pl_view **out, pleach *sandbox, const pl_view *parent);
void pl_sandbox_state_free(pl_view *view);

/* Runs `write` in a transaction whose commit is `stub`, and replaces `delta` by its edits. The
 * sandbox state is then only fit to be compared. */
typedef pleach_status (*pl_handle_fn)(pleach *db, void *context);
pleach_status pl_sandbox_state_write(pl_buf *delta, pl_view *view, const pl_commit *stub,
                                     pl_handle_fn write, void *context);

/* Takes a commit whose parents it has. */
pleach_status pl_sandbox_state_merge(pl_view *view, const pl_commit *commit);

/* Runs `read` on a snapshot. */
pleach_status pl_sandbox_state_read(pl_view *view, pl_handle_fn read, void *context);

/* A short hash of the rows, which stands in for the state hash. */
pleach_status pl_sandbox_state_digest(uint64_t *out, pl_view *view);

#endif
