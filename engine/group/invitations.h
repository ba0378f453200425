/* One-use invitations. They stay on the store that made them, so no two peers can both accept one.
 */
#ifndef PL_GROUP_INVITATIONS_H
#define PL_GROUP_INVITATIONS_H

#include "engine/group/members.h"
#include "engine/store/store.h"

#define PL_SECRET_SIZE 16

typedef struct pl_invitation {
    uint8_t group[PLEACH_HASH_SIZE];
    uint8_t secret[PL_SECRET_SIZE];
} pl_invitation;

pleach_status pl_invitations_open(bool *out, pl_kv_txn *tx);

/* Adds the member and uses up the invitation, in one durable step. PLEACH_EREFUSED says why not. */
pleach_status pl_invitation_redeem(pl_store *store, const uint8_t secret[PL_SECRET_SIZE],
                                   const pl_candidate *candidate);

/* Durably records a new one-use invitation, which only this store can redeem. */
pleach_status pl_invitation_new(pl_invitation *out, pleach *store, unsigned valid_seconds,
                                pleach_role role);

void pl_invitation_id(char out[PLEACH_INVITATION_ID_SIZE], const pl_invitation *of);

/* NULL is all that are unused. */
pleach_status pl_invitations_revoke(pleach *store, const char *id);

#endif
