/* Looking up the members of a state. */
#ifndef PL_MERGE_MEMBER_ROWS_H
#define PL_MERGE_MEMBER_ROWS_H

#include "engine/members/roster.h"

/* All that ever were, sorted by name. */
pleach_status pl_members_load(pl_members *out, const pl_tree *tree);
pleach_status pl_members_of(pl_members *out, const pl_roster *roster);

/* Without the removed. */
pleach_status pl_members_count(size_t *out, const pl_tree *tree);

/* `out->name` is empty if the device never was a member. */
pleach_status pl_member_by_key(pl_member *out, const pl_tree *tree,
                               const uint8_t curve_key[PL_CURVE_KEY_SIZE]);
pleach_status pl_member_by_device(pl_member *out, const pl_tree *tree, const pl_device *device);

/* A current one, by name or by hex digits of the device. PLEACH_ENOTFOUND; PLEACH_EINVAL if
 * ambiguous. */
pleach_status pl_member_by_name(pl_member *out, const pl_tree *tree, const char *name);

/* The same, among all that ever were members. */
pleach_status pl_author_by_name(pl_member *out, const pl_tree *tree, const char *name);

/* Whether a current member has this name, in any Unicode normalisation. */
bool pl_members_have_name(const pl_members *members, const char *name);

#endif
