#include "engine/group/members.h"

#include "engine/dag/meta.h"
#include "engine/group/authorship.h"
#include "engine/merge/protocol.h"
#include "engine/store/rows.h"
#include "engine/store/store.h"
#include "engine/store/txn.h"

#include <stdio.h>
#include <stdlib.h>

static pleach_status choose_name(char name[PLEACH_MAX_NAME_SIZE + 1], const pl_members *members,
                                 const pl_candidate *candidate)
{
    memcpy(name, candidate->name, sizeof candidate->name);
    for (unsigned number = 2; pl_members_have_name(members, name); number++) {
        if (!candidate->may_rename || snprintf(name, PLEACH_MAX_NAME_SIZE + 1, "%s-%u",
                                               candidate->name, number) > PLEACH_MAX_NAME_SIZE)
            return PL_FAIL(PLEACH_EEXISTS, "the group has a member named '%s' already",
                           candidate->name);
    }
    return PLEACH_OK;
}

pleach_status pl_require_may_admit(const pleach *handle, pleach_role role)
{
    PL_TRY(pl_role_check(role));
    PL_TRY(pl_require_role(handle, PLEACH_ADMIN));
    return role == PLEACH_ADMIN ? PLEACH_OK : pl_require_protocol_2(handle, "a role");
}

static pleach_status admit(pleach *txn, const pl_candidate *candidate, pleach_role role,
                           bool founds)
{
    pl_members members = {0};
    pl_member added = {.device = candidate->device, .role = role}, existing;
    pl_candidate named = *candidate;
    PL_TRY(pl_name_check(pl_bytes_of(candidate->name, strlen(candidate->name))));
    if (!pl_device_curve_key(added.curve_key, &candidate->device))
        return PL_FAIL(PLEACH_EINVAL, "the device's key is not valid");
    PL_TRY(pl_member_by_key(&existing, txn->tree, added.curve_key));
    if (existing.name[0] && !pl_device_equal(&existing.device, &candidate->device))
        return PL_FAIL(PLEACH_EEXISTS, "the device's key is too like that of '%s'", existing.name);
    if (pl_is_member(&existing)) return PLEACH_OK;
    if (!founds) PL_TRY(pl_require_may_admit(txn, role));
    if (existing.removed && candidate->may_rename)
        memcpy(named.name, existing.name, sizeof named.name);

    pleach_status rc = pl_members_load(&members, txn->tree);
    if (rc == PLEACH_OK) rc = choose_name(added.name, &members, &named);
    free(members.items);
    return rc == PLEACH_OK ? pl_change_write(txn, PL_ADMISSION, &added) : rc;
}

pleach_status pl_member_add(pleach *txn, const pl_candidate *candidate, pleach_role role)
{
    return admit(txn, candidate, role, false);
}

pleach_status pl_founder_add(pleach *txn, const pl_candidate *self)
{
    return admit(txn, self, PLEACH_ADMIN, true);
}

static pleach_status refuse_if_last(const pleach *txn, const pl_member *admin)
{
    pl_members members = {0};
    size_t current = 0, admins = 0;
    pleach_status rc = pl_members_load(&members, txn->tree);
    for (size_t i = 0; i < members.count; i++) {
        current += !members.items[i].removed;
        admins += members.items[i].role == PLEACH_ADMIN;
    }
    free(members.items);
    if (rc != PLEACH_OK || admins > 1) return rc;
    return PL_FAIL(PLEACH_EINVAL, "'%s' is the group's last %s", admin->name,
                   current == 1 ? "member" : "admin");
}

/* A role of 0 removes it. */
static pleach_status change_member(pleach *txn, const char *name, pleach_role role)
{
    pl_member member;
    if (role) PL_TRY(pl_require_protocol_2(txn, "a role"));
    pleach_status found = pl_member_by_name(&member, txn->tree, name);
    if (found != PLEACH_OK || member.role == role) {
        pl_failure failure;
        pl_failure_keep(&failure, found);
        PL_TRY(pl_require_role(txn, PLEACH_ADMIN));
        return pl_failure_raise(&failure);
    }
    if (member.role == PLEACH_ADMIN &&
        pl_device_equal(&member.device, &pl_store_identity(txn->store)->device))
        PL_TRY(refuse_if_last(txn, &member));
    member.role = role;
    member.removed = !role;
    return pl_change_write(txn, role ? PL_ROLE_CHANGE : PL_REMOVAL, &member);
}

/* The change itself tells whether this device may make it. */
static pleach_status commit_change(pleach *store, const char *member, pleach_role role)
{
    pl_write write = {.own = true};
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_txn_begin(&write.txn, store->store));
    PL_TRY(pl_write_end(&write, change_member(write.txn, member, role)));
    return pleach_flush(store);
}

pleach_status pleach_member_remove(pleach *store, const char *member)
{
    return commit_change(store, member, 0);
}

pleach_status pleach_member_set_role(pleach *store, const char *member, pleach_role role)
{
    PL_TRY(pl_role_check(role));
    return commit_change(store, member, role);
}
