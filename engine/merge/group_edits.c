#include "engine/merge/group_edits.h"

#include "engine/dag/dag.h"
#include "engine/members/appeal.h"

static pleach_status not_by_admin(void)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit changes the group, and its author is no admin");
}

static pleach_status check_signed(pl_roster *roster, const pl_member_change *change,
                                  const pl_commit *commit, const pl_device *author)
{
    const pl_member *subject = &change->subject;
    if (!pl_device_equal(&change->author, author) || subject->writer != commit->id.writer ||
        subject->dot.sequence != commit->id.sequence || subject->dot.salt != commit->salt)
        return PL_FAIL(PLEACH_EPROTOCOL, "a commit has a change of members that is not its own");
    if (!pl_roster_has_parents(roster, change))
        return PL_FAIL(PLEACH_EPROTOCOL, "a change of members follows one that is missing");
    PL_TRY(pl_roster_add(roster, change));
    PL_TRY(pl_roster_link(roster));
    return roster->entries.items[pl_roster_find(roster, &change->id)].grant == PL_NO_CHANGE
               ? not_by_admin()
               : PLEACH_OK;
}

/* Only a member from before the upgrade can have written concurrently with it. */
static pleach_status check_unsigned(const pl_roster *roster, pl_protocol_origin origin,
                                    const pl_device *author)
{
    size_t first = pl_roster_first_of(roster, author);
    if (origin == PL_NOT_UPGRADED) return PLEACH_OK;
    return origin == PL_UPGRADED && first != PL_NO_CHANGE &&
                   !pl_change_is_signed(&roster->entries.items[first].change)
               ? PLEACH_OK
               : not_by_admin();
}

static pleach_status accept(pl_roster *roster, const pl_tree *rows, const pl_commit *commit,
                            const pl_edit *edit, pl_bytes row)
{
    pl_protocol_origin origin;
    pl_member_change change;
    pl_device author;
    bool is_change = edit->kind == PL_CREATE && pl_is_member_row(row) &&
                     pl_change_from_row(&change, row, edit->after);
    PL_TRY(pl_protocol_origin_of(&origin, rows));
    PL_TRY(pl_dag_device(&author, rows->tx, commit->id.writer));
    PL_TRY(pl_roster_read(roster, rows));
    if (!is_change || !pl_change_is_signed(&change))
        PL_TRY(check_unsigned(roster, origin, &author));
    else if (origin == PL_NOT_UPGRADED)
        return PL_FAIL(PLEACH_EPROTOCOL, "a commit needs protocol 2, which its group is not at");
    else
        PL_TRY(check_signed(roster, &change, commit, &author));

    if (pl_is_protocol_row(row)) return pl_kv_set_format(rows->tx, 2);
    return is_change && origin != PL_NOT_UPGRADED ? pl_appeal_open(rows->tx, &change) : PLEACH_OK;
}

pleach_status pl_group_edit_accept(const pl_tree *rows, const pl_commit *commit,
                                   const pl_edit *edit, pl_bytes row)
{
    pl_roster roster = {0};
    pleach_status rc = accept(&roster, rows, commit, edit, row);
    pl_roster_dispose(&roster);
    return rc;
}
