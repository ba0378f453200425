/* The objects that differ between two snapshots, at a cost that follows the difference. */
#ifndef PL_CHANGES_H
#define PL_CHANGES_H

#include "engine/handle.h"

/* Return false to stop. */
typedef bool (*pl_change_fn)(const pleach_change *change, void *context);

/* Both snapshots are of stored trees. `path` is encoded. */
pleach_status pl_changes_each(pleach *before, pleach *after, pl_bytes path, pl_change_fn visit,
                              void *context);

#endif
