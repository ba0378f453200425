/* One-use invitations. They stay on the store that made them, so no two peers can both accept one.
 */
#ifndef PL_GROUP_INVITATIONS_H
#define PL_GROUP_INVITATIONS_H

#include "engine/store/store.h"

pleach_status pl_invitations_open(bool *out, pl_kv_txn *tx);

/* Adds the member and uses up the invitation, in one durable step. PLEACH_EREFUSED says why not. */
pleach_status pl_invitation_redeem(pl_store *store, const uint8_t secret[PL_SECRET_SIZE],
                                   const pl_candidate *candidate);

#endif
