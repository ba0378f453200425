/* Settling a user-defined object whose two sides have no history in common to read. */
#ifndef PL_CUSTOM_RESOLVE_H
#define PL_CUSTOM_RESOLVE_H

#include "types/custom/revision.h"

/* For pl_type. */
pleach_status pl_revisions_resolve(const pl_conflict *conflict);

#endif
