/* The objects that differ between two snapshots, at a cost that follows the difference. */
#ifndef PL_STORE_CHANGES_H
#define PL_STORE_CHANGES_H

#include "engine/store/handle.h"

#include <pleach/history.h>

/* `path` is encoded. */
pleach_status pl_changes_each(pleach *before, pleach *after, pl_bytes path, pleach_diff_fn visit,
                              void *context);

#endif
