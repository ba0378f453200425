/* Proof of membership: the signed changes that a device shows to a store which lacks some. */
#ifndef PL_MEMBERS_PROOF_H
#define PL_MEMBERS_PROOF_H

#include "engine/commit/version.h"
#include "engine/members/standing.h"

/* Appends the state's signed changes. `held`, unless NULL, is a version whose own are left out. */
pleach_status pl_proof_write(pl_buf *out, const pl_tree *rows, const pl_version *held);

/* The device as the state has it or, if that gives it a higher role and is no late appeal, as the
 * state and the proof have it together. PLEACH_EPROTOCOL if the proof is malformed or forged. */
pleach_status pl_proof_judge(pl_member *out, const pl_tree *rows, const pl_device *device,
                             pl_bytes proof);

/* A CURVE key pair that only the group's devices can have, past and present, with which one that is
 * not known passes a handshake. PLEACH_ENOTFOUND if the state has no members. */
pleach_status pl_group_keys(uint8_t public_key[PL_CURVE_KEY_SIZE],
                            uint8_t secret_key[PL_CURVE_KEY_SIZE], const pl_tree *rows);

#endif
