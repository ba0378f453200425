/* The steps that change the members, their roles or the protocol. */
#include "tests/promises/steps.h"

static pleach_status owed_for_change(const commit_set *held, int author, int device,
                                     pleach_role role)
{
    bool is_admin = role_in(held, author) == PLEACH_ADMIN;
    int admins = 0;
    for (int other = 0; other < DEVICES; other++)
        admins += role_in(held, other) == PLEACH_ADMIN;
    if (role && protocol_in(held) < 2) return PLEACH_EVERSION;
    if (!is_admin) return PLEACH_EREFUSED;
    if (!role_in(held, device)) return PLEACH_ENOTFOUND;
    return device == author && role != PLEACH_ADMIN && admins == 1 ? PLEACH_EINVAL : PLEACH_OK;
}

void member_change(store *one, int device, pleach_role role)
{
    const commit_set *held = &one->holds.refs[MAIN];
    const char *name = store_name(device * COPIES);
    pleach_role had = role_in(held, device);
    pleach_status owed = owed_for_change(held, one->device, device, role);
    pleach_status rc = role ? pleach_member_set_role(handle_of(one, MAIN), name, role)
                            : pleach_member_remove(handle_of(one, MAIN), name);
    /* Whether there is still time for an appeal is left to the tests of groups. */
    if (owed == PLEACH_EREFUSED && rc == PLEACH_OK && had && had != role && role != PLEACH_ADMIN &&
        may_appeal(held, one->device, device))
        owed = PLEACH_OK;
    expect_status(rc, owed, role ? "pleach_member_set_role" : "pleach_member_remove");
    if (rc == PLEACH_OK && had != role)
        observe_member_change(one, role ? ROLE_CHANGE : REMOVAL, device, role);
}

/* It waits for the members that it lists as not known to speak the protocol. */
void group_upgrade(store *one)
{
    const commit_set *held = &one->holds.refs[MAIN];
    pleach_info *info;
    bool are_ready = true;
    MUST(pleach_info_get(&info, handle_of(one, MAIN)));
    for (size_t i = 0; i < info->member_count; i++)
        are_ready &= info->members[i]->removed || info->members[i]->protocol == 2;
    pleach_info_free(info);

    bool is_due = protocol_in(held) < 2;
    pleach_status owed = !is_due                       ? PLEACH_OK
                         : !role_in(held, one->device) ? PLEACH_EREFUSED
                         : are_ready                   ? PLEACH_OK
                                                       : PLEACH_EVERSION;
    expect_status(pleach_upgrade(handle_of(one, MAIN)), owed, "pleach_upgrade");
    if (is_due && owed == PLEACH_OK) observe_member_change(one, UPGRADE, one->device, 0);
}
