/* What a merge does beside applying an edit of the members or of the protocol. */
#ifndef PL_MERGE_GROUP_EDITS_H
#define PL_MERGE_GROUP_EDITS_H

#include "engine/members/change.h"
#include "engine/merge/protocol.h"

static inline bool pl_is_group_row(pl_bytes key)
{
    return pl_is_member_row(key) || pl_is_protocol_row(key);
}

/* For an edit that is valid, before it is applied to `rows`. PLEACH_EPROTOCOL unless its author
 * has been an admin: every store comes to that verdict, whatever else it holds. Whether a change of
 * members stands is for the roster to say. */
pleach_status pl_group_edit_accept(const pl_tree *rows, const pl_commit *commit,
                                   const pl_edit *edit, pl_bytes row);

#endif
