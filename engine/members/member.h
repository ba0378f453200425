/* A device as its group knows it. */
#ifndef PL_MEMBERS_MEMBER_H
#define PL_MEMBERS_MEMBER_H

#include "engine/commit/type.h"

typedef struct pl_member {
    pl_device device;
    uint8_t curve_key[PL_CURVE_KEY_SIZE];
    char name[PLEACH_MAX_NAME_SIZE + 1];
    bool removed;
    pleach_role role;     /* 0 if it is removed. */
    pleach_role top_role; /* The highest that any change has given it, void or not. */
    /* The latest commit that added it or, if it is removed, the earliest that removed it. */
    uint64_t writer;
    pl_dot dot;
} pl_member;

typedef PL_ARRAY(pl_member) pl_members;

static inline bool pl_is_member(const pl_member *member)
{
    return member->name[0] && !member->removed;
}

/* PLEACH_EINVAL or PLEACH_ELIMIT, with the rule that is broken. */
pleach_status pl_name_check(pl_bytes name);

pleach_status pl_role_check(pleach_role role);

/* PLEACH_EREFUSED, with the reason why this device lacks the role. */
static inline pleach_status pl_refuse_role(const pl_member *self, pleach_role needed)
{
    if (self->role)
        return PL_FAIL(PLEACH_EREFUSED, "this device is a %s, and %s", pleach_role_name(self->role),
                       needed == PLEACH_ADMIN ? "only an admin may change the members"
                                              : "may not write");
    if (self->removed)
        return PL_FAIL(PLEACH_EREFUSED, "this device has been removed from its group: it needs a "
                                        "new invitation");
    return PL_FAIL(PLEACH_EREFUSED, "this device has not finished joining its group: join or sync "
                                    "again first");
}

#endif
