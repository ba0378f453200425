#include "engine/group/members.h"

#include "engine/store/rows.h"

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

static pleach_status add_event(pleach *txn, const pl_member *member, bool is_removal)
{
    pl_member_key key = pl_member_key_of(member->curve_key, is_removal);
    PL_TRY(pl_member_encode(&txn->value, member, txn->txn.commit.id.sequence));
    return pl_row_create(txn, pl_bytes_of(&key, sizeof key), pl_buf_bytes(&txn->value));
}

pleach_status pl_member_add(pleach *txn, const pl_candidate *candidate)
{
    pl_members members = {0};
    pl_member added = {.device = candidate->device}, existing;
    pl_candidate named = *candidate;
    PL_TRY(pl_name_check(pl_bytes_of(candidate->name, strlen(candidate->name))));
    if (!pl_device_curve_key(added.curve_key, &candidate->device))
        return PL_FAIL(PLEACH_EINVAL, "the device's key is not valid");
    PL_TRY(pl_member_by_key(&existing, txn->tree, added.curve_key));
    if (existing.name[0] && !pl_device_equal(&existing.device, &candidate->device))
        return PL_FAIL(PLEACH_EEXISTS, "the device's key is too like that of '%s'", existing.name);
    if (pl_is_member(&existing)) return PLEACH_OK;
    if (existing.removed && candidate->may_rename)
        memcpy(named.name, existing.name, sizeof named.name);
    pleach_status rc = pl_members_load(&members, txn->tree);
    if (rc == PLEACH_OK) rc = choose_name(added.name, &members, &named);
    free(members.items);
    PL_TRY(rc);
    pl_member_key removals = pl_member_key_of(added.curve_key, true);
    PL_TRY(pl_rows_remove(txn, pl_bytes_of(&removals, sizeof removals)));
    return add_event(txn, &added, false);
}

static pleach_status remove_member(pleach *txn, const char *name)
{
    pl_member member;
    size_t count;
    PL_TRY(pl_member_by_name(&member, txn->tree, name));
    PL_TRY(pl_members_count(&count, txn->tree));
    if (count == 1) return PL_FAIL(PLEACH_EINVAL, "'%s' is the group's last member", member.name);
    return add_event(txn, &member, true);
}

pleach_status pleach_member_remove(pleach *store, const char *member)
{
    pl_write write;
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_write_begin(&write, store));
    PL_TRY(pl_write_end(&write, remove_member(write.txn, member)));
    return pleach_flush(store);
}
