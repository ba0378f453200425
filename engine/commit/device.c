#include "engine/commit/device.h"

#include <sodium.h>

typedef struct statement {
    char product[6];
    uint8_t purpose;
    uint8_t hash[PLEACH_HASH_SIZE];
} statement;

static statement statement_of(pl_purpose purpose, const uint8_t hash[PLEACH_HASH_SIZE])
{
    statement made = {{'p', 'l', 'e', 'a', 'c', 'h'}, (uint8_t)purpose, {0}};
    memcpy(made.hash, hash, sizeof made.hash);
    return made;
}

pleach_status pl_identity_from_seed(pl_identity *out, const uint8_t seed[PL_SEED_SIZE])
{
    if (crypto_sign_seed_keypair(out->device.bytes, out->signing_key, seed) == 0 &&
        crypto_sign_ed25519_sk_to_curve25519(out->curve_secret, out->signing_key) == 0 &&
        pl_device_curve_key(out->curve_key, &out->device))
        return PLEACH_OK;
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: its device key is not valid");
}

bool pl_device_curve_key(uint8_t out[PL_CURVE_KEY_SIZE], const pl_device *device)
{
    return crypto_sign_ed25519_pk_to_curve25519(out, device->bytes) == 0;
}

void pl_sign(uint8_t out[PL_SIGNATURE_SIZE], const pl_identity *identity, pl_purpose purpose,
             const uint8_t hash[PLEACH_HASH_SIZE])
{
    statement signed_bytes = statement_of(purpose, hash);
    crypto_sign_detached(out, NULL, (const uint8_t *)&signed_bytes, sizeof signed_bytes,
                         identity->signing_key);
}

bool pl_is_signed(const uint8_t signature[PL_SIGNATURE_SIZE], const pl_device *device,
                  pl_purpose purpose, const uint8_t hash[PLEACH_HASH_SIZE])
{
    statement signed_bytes = statement_of(purpose, hash);
    return crypto_sign_verify_detached(signature, (const uint8_t *)&signed_bytes,
                                       sizeof signed_bytes, device->bytes) == 0;
}

void pl_hash_pair(uint8_t out[PLEACH_HASH_SIZE], pl_bytes first, pl_bytes second)
{
    crypto_generichash_state state;
    crypto_generichash_init(&state, NULL, 0, PLEACH_HASH_SIZE);
    crypto_generichash_update(&state, first.data, first.size);
    crypto_generichash_update(&state, second.data, second.size);
    crypto_generichash_final(&state, out, PLEACH_HASH_SIZE);
}
