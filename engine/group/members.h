/* Adding members and removing them. */
#ifndef PL_GROUP_MEMBERS_H
#define PL_GROUP_MEMBERS_H

#include "engine/merge/member_rows.h"
#include "engine/store/handle.h"

typedef struct pl_candidate {
    pl_device device;
    char name[PLEACH_MAX_NAME_SIZE + 1];
    bool may_rename; /* Nobody chose the name, so a number may be added to it. */
} pl_candidate;

/* Does nothing if the device is a member, and brings back one that was removed.
 * PLEACH_EEXISTS if the name is taken, in any Unicode normalisation. */
pleach_status pl_member_add(pleach *txn, const pl_candidate *candidate);

#endif
