/* Who belongs to the group. Members are rows of the replicated state, outside every path. */
#ifndef PL_MERGE_MEMBER_ROWS_H
#define PL_MERGE_MEMBER_ROWS_H

#include "engine/commit/delta.h"
#include "engine/commit/type.h"

typedef struct pl_member {
    pl_device device;
    uint8_t curve_key[PL_CURVE_KEY_SIZE];
    char name[PLEACH_MAX_NAME_SIZE + 1];
    bool removed;
    /* The latest commit that added it or, if it is removed, the earliest that removed it. */
    uint64_t writer;
    pl_dot dot;
} pl_member;

static inline bool pl_is_member(const pl_member *member)
{
    return member->name[0] && !member->removed;
}

typedef PL_ARRAY(pl_member) pl_members;

/* PLEACH_EINVAL or PLEACH_ELIMIT, with the rule that is broken. */
pleach_status pl_name_check(pl_bytes name);

/* All that ever were, sorted by name. */
pleach_status pl_members_load(pl_members *out, const pl_tree *tree);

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

/* Whether an edit of the engine's own rows is one that this module makes. */
bool pl_member_edit_is_valid(const pl_edit *edit);

/* What an edit that is valid does to the members: the device that it adds or removes, if any. */
bool pl_member_edit_subject(pl_member *out, const pl_edit *edit);

/* Whether a current member has this name, in any Unicode normalisation. */
bool pl_members_have_name(const pl_members *members, const char *name);

/* Rows are filed by CURVE key, which is what a connection proves. A device is a member while it has
 * an admission and no removal, so a removal wins over a concurrent admission. Admissions are never
 * deleted: old commits and entries still need their author. */
typedef struct pl_member_key {
    uint8_t prefix_bytes[2];
    uint8_t curve_key[PL_CURVE_KEY_SIZE];
    uint8_t event;
} pl_member_key;

pl_member_key pl_member_key_of(const uint8_t curve_key[PL_CURVE_KEY_SIZE], bool is_removal);

/* Replaces the contents of `out` with the value of either row, for the commit with this number. */
pleach_status pl_member_encode(pl_buf *out, const pl_member *member, uint64_t sequence);

#endif
