/* An admin that a more junior one has removed or demoted may strike back, and so void that. It can
 * always write such a change from an old version, so only the members can set it a deadline: each
 * takes one from it for 14 days after hearing of the revocation. */
#ifndef PL_MEMBERS_APPEAL_H
#define PL_MEMBERS_APPEAL_H

#include "engine/members/standing.h"

#define PL_APPEAL_DAYS 14

/* Records that the store hears of this change now, unless it has before. */
pleach_status pl_appeal_open(pl_kv_txn *tx, const pl_member_change *change);

/* The most senior grant that a device could still defend against a junior's revocation, or
 * PL_NO_CHANGE. `first` is its earliest change. `rival`, unless NULL, is that junior. A store takes
 * no appeal against a revocation that came with its first state. */
pleach_status pl_appeal_find(size_t *out, pl_kv_txn *tx, const pl_roster *roster, size_t first,
                             const pl_device *rival);

/* Whether a revocation that stood `before` is void `after`, although its deadline has passed. */
pleach_status pl_appeal_is_late(bool *out, pl_kv_txn *tx, const pl_roster *before,
                                const pl_roster *after);

/* PLEACH_EREFUSED if what `sender` has brought, which leads from one roster to the other, is its
 * own appeal and is late. */
pleach_status pl_appeal_check(pl_kv_txn *tx, const pl_roster *before, const pl_roster *after,
                              const pl_device *sender);

#endif
