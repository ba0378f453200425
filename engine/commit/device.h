/* This device's keys, and signatures. */
#ifndef PL_COMMIT_DEVICE_H
#define PL_COMMIT_DEVICE_H

#include "storage/directory/store_dir.h"

#include <pleach/engine.h>

#define PL_CURVE_KEY_SIZE 32
#define PL_SIGNATURE_SIZE 64

typedef struct pl_hash {
    uint8_t bytes[PLEACH_HASH_SIZE];
} pl_hash;

/* A public Ed25519 key. */
typedef struct pl_device {
    uint8_t bytes[PLEACH_DEVICE_SIZE];
} pl_device;

static inline bool pl_device_equal(const pl_device *a, const pl_device *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

typedef struct pl_identity {
    pl_device device;
    uint8_t signing_key[64];
    uint8_t curve_key[PL_CURVE_KEY_SIZE], curve_secret[PL_CURVE_KEY_SIZE];
} pl_identity;

pleach_status pl_identity_from_seed(pl_identity *out, const uint8_t seed[PL_SEED_SIZE]);

/* False if `device` is not a valid key. */
bool pl_device_curve_key(uint8_t out[PL_CURVE_KEY_SIZE], const pl_device *device);

/* Keeps a signature from being passed off as one of another kind. */
typedef enum pl_purpose {
    PL_SIGNS_COMMIT = 'c',
    PL_SIGNS_BUNDLE = 'b',
    PL_SIGNS_ACK = 'a',
    PL_SIGNS_MEMBERS = 'm', /* A change of them. */
    PL_SIGNS_CALL = 'k'     /* That a connection under the group's key is this device's. */
} pl_purpose;

void pl_sign(uint8_t out[PL_SIGNATURE_SIZE], const pl_identity *identity, pl_purpose purpose,
             const uint8_t hash[PLEACH_HASH_SIZE]);
bool pl_is_signed(const uint8_t signature[PL_SIGNATURE_SIZE], const pl_device *device,
                  pl_purpose purpose, const uint8_t hash[PLEACH_HASH_SIZE]);

/* BLAKE2b-256 of the two together. */
void pl_hash_pair(uint8_t out[PLEACH_HASH_SIZE], pl_bytes first, pl_bytes second);

#endif
