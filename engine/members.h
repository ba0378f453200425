/* Who belongs to the group. Members are rows of the replicated state, outside every path. */
#ifndef PL_MEMBERS_H
#define PL_MEMBERS_H

#include "engine/delta.h"
#include "engine/device.h"
#include "storage/tree.h"

typedef struct pl_member {
    pl_device device;
    uint8_t curve_key[PL_CURVE_KEY_SIZE];
    char name[PLEACH_MAX_NAME_SIZE + 1];
} pl_member;

typedef PL_ARRAY(pl_member) pl_members;

/* PLEACH_EINVAL or PLEACH_ELIMIT, with the rule that is broken. */
pleach_status pl_name_check(pl_bytes name);

/* Sorted by name. */
pleach_status pl_members_load(pl_members *out, const pl_tree *tree);

/* `out->name` is empty if there is no such member. */
pleach_status pl_member_by_key(pl_member *out, const pl_tree *tree,
                               const uint8_t curve_key[PL_CURVE_KEY_SIZE]);
pleach_status pl_member_by_device(pl_member *out, const pl_tree *tree, const pl_device *device);

/* By name, or by hex digits of the device. PLEACH_ENOTFOUND; PLEACH_EINVAL if ambiguous. */
pleach_status pl_member_by_name(pl_member *out, const pl_tree *tree, const char *name);

typedef struct pl_candidate {
    pl_device device;
    char name[PLEACH_MAX_NAME_SIZE + 1];
    bool may_rename; /* Nobody chose the name, so a number may be added to it. */
} pl_candidate;

/* Does nothing if the device is a member. PLEACH_EEXISTS if the name is taken. */
pleach_status pl_member_add(pleach *txn, const pl_candidate *candidate);

/* Whether an edit of the engine's own rows is one that this module makes. */
bool pl_member_edit_is_valid(const pl_edit *edit);

#endif
