/* Founding a group, and entering one. */
#ifndef PL_GROUP_H
#define PL_GROUP_H

#include "engine/group/members.h"
#include "engine/merge/protocol.h"
#include "engine/store/store.h"

/* Founds a group for a new store, or marks it as one that is to join, as the options say. */
pleach_status pl_store_settle_group(pl_store *store, const pl_store_options *options);

/* Founds one under the name with which the store was to join. */
pleach_status pl_store_found_group(pl_store *store);

/* Adds the edit that puts the group at the newest protocol. */
pleach_status pl_protocol_write(pleach *txn, pl_protocol_origin origin);

/* This device, as it asks to be admitted. */
pleach_status pl_store_candidate(pl_candidate *out, pl_store *store);

pleach_status pl_store_group(pl_hash *out, bool *found, pl_store *store);

/* Records the group that the store is joining. PLEACH_EREFUSED if it is in another. */
pleach_status pl_store_enter_group(pl_store *store, const uint8_t group[PLEACH_HASH_SIZE]);

#endif
