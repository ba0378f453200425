/* Putting a slot of immutable rows back, unless later work has taken its place. */
#ifndef PL_REVERT_ROWS_H
#define PL_REVERT_ROWS_H

#include "engine/store/handle.h"
#include "types/revert/changes.h"

/* Uses up the slot's changes. */
pleach_status pl_revert_rows(pl_plan *plan, const pl_slot *slot);

#endif
