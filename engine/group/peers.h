/* What a transport needs from a store: keys, who may connect, and where to dial.
 * All of it takes a store handle, from any thread. */
#ifndef PL_GROUP_PEERS_H
#define PL_GROUP_PEERS_H

#include <pleach/engine.h>

#define PL_CURVE_KEY_SIZE 32
#define PL_SECRET_SIZE 16
#define PL_MAX_ADDRESS_SIZE 270

/* PLEACH_EINVAL unless `handle` is a store. */
pleach_status pl_require_store(const pleach *handle);

/* The same, unless it is open on main. */
pleach_status pl_require_main(const pleach *handle);

const char *pl_store_directory(const pleach *store);
void pl_store_curve_keys(uint8_t public_key[PL_CURVE_KEY_SIZE],
                         uint8_t secret_key[PL_CURVE_KEY_SIZE], const pleach *store);

/* Has 1 added to the eventfd `fd` after each durable change to the store, by any process.
 * A subscriber may go on using `store` after pleach_close(), until it unsubscribes. */
pleach_status pl_store_subscribe(pleach *store, int fd);
void pl_store_unsubscribe(pleach *store, int fd);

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

/* Whether a connection from `key` is worth a handshake: it is a member's, or an invitation is
 * open. A session still authorises every message. */
pleach_status pl_peer_may_connect(bool *out, pleach *store, const uint8_t key[PL_CURVE_KEY_SIZE]);

typedef struct pl_invitation {
    uint8_t group[PLEACH_HASH_SIZE];
    uint8_t secret[PL_SECRET_SIZE];
} pl_invitation;

/* Durably records a new one-use invitation, which only this store can redeem. */
pleach_status pl_invitation_new(pl_invitation *out, pleach *store, unsigned valid_seconds);

#endif
