/* What a transport needs from a store: keys, who may connect, and where to dial.
 * All of it takes a store handle, from any thread. */
#ifndef PL_GROUP_PEERS_H
#define PL_GROUP_PEERS_H

#include "engine/commit/device.h"
#include "engine/merge/member_rows.h"

#define PL_MAX_ADDRESS_SIZE 270

const char *pl_store_directory(const pleach *store);
void pl_store_curve_keys(uint8_t public_key[PL_CURVE_KEY_SIZE],
                         uint8_t secret_key[PL_CURVE_KEY_SIZE], const pleach *store);

/* Those with which a device that a peer does not know can call it, to show its proof of membership.
 * PLEACH_ENOTFOUND if this one has no proof. */
pleach_status pl_store_group_keys(uint8_t public_key[PL_CURVE_KEY_SIZE],
                                  uint8_t secret_key[PL_CURVE_KEY_SIZE], const pleach *store);

/* Whether `key` is the public one of those. */
pleach_status pl_is_group_key(bool *out, const pleach *snapshot,
                              const uint8_t key[PL_CURVE_KEY_SIZE]);

typedef struct pl_peer {
    uint8_t key[PL_CURVE_KEY_SIZE];
    char name[PLEACH_MAX_NAME_SIZE + 1];   /* "" for an inviter, before the join has caught up. */
    char address[PL_MAX_ADDRESS_SIZE + 1]; /* "" if none is remembered. */
} pl_peer;

/* A copy of the store has the same key. */
bool pl_peer_is_self(const pleach *store, const pl_peer *peer);

/* The member with this name or device prefix. PLEACH_ENOTFOUND; PLEACH_EINVAL if ambiguous. */
pleach_status pl_peer_find(pl_peer *out, pleach *store, const char *member);

/* The peers with a remembered address. Release `*out` with free(). */
pleach_status pl_peers_remembered(pl_peer **out, size_t *count, pleach *store);

/* NULL forgets the address. Writes only if that changes something. */
pleach_status pl_peer_remember(pleach *store, const uint8_t key[PL_CURVE_KEY_SIZE],
                               const char *address);

/* Whether a connection from `key` is worth a handshake: it is a member's or the group's, or an
 * invitation is open. A session still authorises every message. */
pleach_status pl_peer_may_connect(bool *out, pleach *store, const uint8_t key[PL_CURVE_KEY_SIZE]);

typedef PL_ARRAY(pl_peer) pl_peer_list;

/* The current members but this device. Release `out->items` with free(), also after a failure. */
pleach_status pl_other_members_load(pl_peer_list *out, pleach *store);

/* The member, with the address remembered for it. */
pleach_status pl_peer_describe(pl_peer *out, pl_kv_txn *tx, const pl_member *member);

#endif
