/* Dropping the replaced revisions that no merge can need any more. */
#ifndef PL_CUSTOM_PRUNE_H
#define PL_CUSTOM_PRUNE_H

#include "types/custom/revision.h"

/* For pl_type. */
pleach_status pl_revisions_prune(const pl_pruning *pruning);

#endif
