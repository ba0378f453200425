/* Adding members, removing them, and changing their roles. */
#ifndef PL_GROUP_MEMBERS_H
#define PL_GROUP_MEMBERS_H

#include "engine/merge/member_rows.h"

typedef struct pl_candidate {
    pl_device device;
    char name[PLEACH_MAX_NAME_SIZE + 1];
    bool may_rename; /* Nobody chose the name, so a number may be added to it. */
} pl_candidate;

/* Whether this device may admit a member with that role, in the state that `handle` reads. */
pleach_status pl_require_may_admit(const pleach *handle, pleach_role role);

/* Does nothing if the device is a member, and brings back one that was removed. PLEACH_EEXISTS if
 * the name is taken, in any Unicode normalisation; PLEACH_EREFUSED if this device is no admin. */
pleach_status pl_member_add(pleach *txn, const pl_candidate *candidate, pleach_role role);

/* Adds the first member of a group. */
pleach_status pl_founder_add(pleach *txn, const pl_candidate *self);

#endif
