/* Which protocol a group speaks. It is a row of the state, so it spreads as any commit does. A
 * state without that row is at protocol 1, and must hold only what the first release can read. */
#ifndef PL_MERGE_PROTOCOL_H
#define PL_MERGE_PROTOCOL_H

#include "engine/commit/delta.h"
#include "storage/tree/cursor.h"

#define PL_NEWEST_PROTOCOL 2

pleach_status pl_protocol_of(unsigned *out, const pl_tree *rows);

/* The edit that moves a group to the newest protocol. */
pl_edit pl_protocol_edit(void);
bool pl_is_protocol_edit(const pl_edit *edit);

#endif
