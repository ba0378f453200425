#include "net/discovery/beacon.h"

#include <sodium.h>

#define CONTEXT "pleach beacon 1"
#define MAX_SOURCE_SIZE 16

enum {
    STAMP_SIZE = 8,
    PORT_SIZE = 2,
    PLAIN_SIZE = STAMP_SIZE + PORT_SIZE
};

_Static_assert(PL_BEACON_SLOT_SIZE == PLAIN_SIZE + crypto_aead_xchacha20poly1305_ietf_ABYTES &&
                   PL_BEACON_NONCE_SIZE == crypto_aead_xchacha20poly1305_ietf_NPUBBYTES &&
                   PL_BEACON_KEY_SIZE == crypto_kx_SESSIONKEYBYTES,
               "the sizes are libsodium's");

bool pl_beacon_keys_derive(pl_beacon_keys *out, const pleach *store,
                           const uint8_t peer_key[PL_CURVE_KEY_SIZE])
{
    uint8_t own[PL_CURVE_KEY_SIZE], secret[PL_CURVE_KEY_SIZE];
    pl_store_curve_keys(own, secret, store);
    int failed =
        memcmp(own, peer_key, sizeof own) < 0
            ? crypto_kx_client_session_keys(out->receiving, out->sending, own, secret, peer_key)
            : crypto_kx_server_session_keys(out->receiving, out->sending, own, secret, peer_key);
    sodium_memzero(secret, sizeof secret);
    return !failed;
}

/* Authenticated, but not sent. */
typedef struct binding {
    uint8_t bytes[sizeof CONTEXT + MAX_SOURCE_SIZE];
    size_t size;
} binding;

static binding bind_to(pl_bytes source)
{
    size_t size = source.size < MAX_SOURCE_SIZE ? source.size : MAX_SOURCE_SIZE;
    binding made = {CONTEXT, sizeof CONTEXT + size};
    memcpy(made.bytes + sizeof CONTEXT, source.data, size);
    return made;
}

void pl_beacon_start(pl_beacon *out)
{
    randombytes_buf(out, sizeof *out);
}

void pl_beacon_fill(pl_beacon *beacon, size_t slot, const pl_beacon_keys *keys, pl_bytes source,
                    pl_announcement announcement)
{
    uint8_t plain[PLAIN_SIZE];
    binding bound = bind_to(source);
    pl_store_be(plain, announcement.stamp, STAMP_SIZE);
    pl_store_be(plain + STAMP_SIZE, announcement.port, PORT_SIZE);
    (void)crypto_aead_xchacha20poly1305_ietf_encrypt(beacon->slots[slot], NULL, plain, sizeof plain,
                                                     bound.bytes, bound.size, NULL, beacon->nonce,
                                                     keys->sending);
}

bool pl_beacon_open(pl_announcement *out, const pl_beacon *beacon, const pl_beacon_keys *keys,
                    pl_bytes source)
{
    uint8_t plain[PLAIN_SIZE];
    binding bound = bind_to(source);
    for (size_t slot = 0; slot < PL_BEACON_SLOTS; slot++) {
        if (crypto_aead_xchacha20poly1305_ietf_decrypt(plain, NULL, NULL, beacon->slots[slot],
                                                       PL_BEACON_SLOT_SIZE, bound.bytes, bound.size,
                                                       beacon->nonce, keys->receiving) != 0)
            continue;
        out->stamp = pl_load_be(plain, STAMP_SIZE);
        out->port = (uint16_t)pl_load_be(plain + STAMP_SIZE, PORT_SIZE);
        return true;
    }
    return false;
}

bool pl_beacon_is_fresh(pl_freshness *heard, uint64_t stamp, uint64_t now)
{
    if (stamp == heard->stamp || (stamp < heard->stamp && now < heard->binds_until)) return false;
    *heard = (pl_freshness){stamp, now + PL_STAMP_BINDS_MS};
    return true;
}
