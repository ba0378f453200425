/* The state of any retained version, rebuilt from the nearest one that has its trees: backwards by
 * the values that edits replaced, and forwards as a merge. */
#ifndef PL_HISTORY_CHECKOUT_H
#define PL_HISTORY_CHECKOUT_H

#include "engine/merge/state.h"

/* `state` has been initialised, with any trees. PLEACH_ECOLLECTED if there is no way there. */
pleach_status pl_checkout(pl_state *state, pl_kv_txn *tx, const pl_version *version);

#endif
