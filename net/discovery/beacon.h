/* The datagram by which members find each other: a nonce and a fixed number of slots, each either
 * encrypted for one member or random. To anyone else all of it is random. */
#ifndef PL_DISCOVERY_BEACON_H
#define PL_DISCOVERY_BEACON_H

#include "engine/group/peers.h"
#include "storage/base/bytes.h"

#define PL_BEACON_SLOTS 16
#define PL_BEACON_NONCE_SIZE 24
#define PL_BEACON_SLOT_SIZE 26
#define PL_BEACON_KEY_SIZE 32

typedef struct pl_beacon {
    uint8_t nonce[PL_BEACON_NONCE_SIZE];
    uint8_t slots[PL_BEACON_SLOTS][PL_BEACON_SLOT_SIZE];
} pl_beacon;

/* Known to two devices only. Each direction has its own, so a beacon cannot be reflected. */
typedef struct pl_beacon_keys {
    uint8_t receiving[PL_BEACON_KEY_SIZE], sending[PL_BEACON_KEY_SIZE];
} pl_beacon_keys;

bool pl_beacon_keys_derive(pl_beacon_keys *out, const pleach *store,
                           const uint8_t peer_key[PL_CURVE_KEY_SIZE]);

typedef struct pl_announcement {
    uint64_t stamp; /* Rises with each beacon of a sender. */
    uint16_t port;
} pl_announcement;

/* One for nobody. */
void pl_beacon_start(pl_beacon *out);

/* `source` is the sender's IP address, as bytes. A slot opens only with the same. */
void pl_beacon_fill(pl_beacon *beacon, size_t slot, const pl_beacon_keys *keys, pl_bytes source,
                    pl_announcement announcement);
bool pl_beacon_open(pl_announcement *out, const pl_beacon *beacon, const pl_beacon_keys *keys,
                    pl_bytes source);

/* What has been heard from one member. Starts as {0}. */
typedef struct pl_freshness {
    uint64_t stamp, binds_until;
} pl_freshness;

#define PL_STAMP_BINDS_MS 60000

/* Whether `stamp` is news. An older one counts again after a silence, as the member's clock may
 * have been put back. */
bool pl_beacon_is_fresh(pl_freshness *heard, uint64_t stamp, uint64_t now);

#endif
