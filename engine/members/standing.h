/* Which changes of members stand, and what they make of each device. docs/groups.md has the rules
 * for users.
 *
 * A change rests on its grant, which made its author an admin. It is void if that is, or if a
 * revocation of its author stands that neither followed it nor came before the grant. Where
 * revocations would void each other, the change with the earliest grant stands. */
#ifndef PL_MEMBERS_STANDING_H
#define PL_MEMBERS_STANDING_H

#include "engine/members/roster.h"

/* Links the roster, and sets each entry's standing. The rest need that. */
pleach_status pl_roster_settle(pl_roster *roster);

/* Reads and settles. Dispose of `out` also after a failure. */
pleach_status pl_roster_load(pl_roster *out, const pl_tree *rows);

/* The first revocation that stands against a grant, among its subject's changes from `from` on; or
 * PL_NO_CHANGE. */
size_t pl_roster_revocation(const pl_roster *roster, size_t from, size_t grant);

/* The device's earliest change, or PL_NO_CHANGE. */
size_t pl_roster_first_of(const pl_roster *roster, const pl_device *device);

/* For the device whose earliest change is `first`: its latest admission and its earliest grant that
 * are in force, or PL_NO_CHANGE; and what it is, which is {0} for PL_NO_CHANGE. */
size_t pl_roster_admission(const pl_roster *roster, size_t first);
size_t pl_roster_grant(const pl_roster *roster, size_t first);
pl_member pl_roster_member(const pl_roster *roster, size_t first);

#endif
