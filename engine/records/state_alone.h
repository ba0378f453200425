/* A state transfer without history, as if its sender had collected every commit. It is for a store
 * that is short of room or far behind, where most of the commits' bytes have come and gone. */
#ifndef PL_RECORDS_STATE_ALONE_H
#define PL_RECORDS_STATE_ALONE_H

#include "engine/records/export.h"
#include "storage/tree/refcounts.h"

/* The bytes of the commits of main that `from` lacks. */
pleach_status pl_commits_weigh(uint64_t *out, pl_view *view, const pl_version *from);

/* The bytes of the state's rows that those commits have written. */
pleach_status pl_changes_weigh(uint64_t *out, pl_view *view, const pl_version *from);

/* The bytes of all the state's rows, or some number over `most`. */
pleach_status pl_state_weigh(uint64_t *out, pl_view *view, uint64_t most);

typedef struct pl_state_alone {
    pl_id merge_history;
    pl_state state;
    pl_refcounts unstored; /* The objects of its merge history that the store does not have. */
} pl_state_alone;

/* `view` must outlast it. Free `*out` also after a failure. */
pleach_status pl_state_alone_new(pl_state_alone **out, pl_view *view);
void pl_state_alone_free(pl_state_alone *alone);

/* NULL `data` for an object that is to be read from the store. `alone` may be NULL. */
pl_bytes pl_state_alone_object(const pl_state_alone *alone, const pl_id *id);

#endif
