/* Which protocol a group speaks. It is a row of the state, so it spreads as any commit does. A
 * state without that row is at protocol 1, and must hold only what the first release can read. */
#ifndef PL_MERGE_PROTOCOL_H
#define PL_MERGE_PROTOCOL_H

#include "engine/commit/delta.h"
#include "storage/tree/cursor.h"

#define PL_NEWEST_PROTOCOL 2

typedef enum pl_protocol_origin {
    PL_FOUNDED, /* At protocol 2, so the group has no unsigned changes of members but its first. */
    PL_UPGRADED,
    PL_NOT_UPGRADED
} pl_protocol_origin;

pleach_status pl_protocol_of(unsigned *out, const pl_tree *rows);
pleach_status pl_protocol_origin_of(pl_protocol_origin *out, const pl_tree *rows);

/* The edit that puts a group at the newest protocol. */
pl_edit pl_protocol_edit(pl_protocol_origin origin);
bool pl_is_protocol_edit(const pl_edit *edit);
bool pl_is_protocol_row(pl_bytes key);

#endif
