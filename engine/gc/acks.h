/* Acknowledgements: a device's signed word that it durably holds a version, and that whatever it
 * has yet to share descends from a floor within it. They are not commits, and anyone may pass them
 * on. A store keeps the latest it has heard of each other device, and only one whose commits it
 * holds itself. */
#ifndef PL_GC_ACKS_H
#define PL_GC_ACKS_H

#include "engine/store/handle.h"

/* Orders one device's acknowledgements without a clock. */
typedef struct pl_ack_rank {
    pl_device device;
    uint64_t commits, floor_commits;
    uint64_t protocol; /* The newest that the device speaks. */
} pl_ack_rank;

static inline bool pl_ack_outranks(const pl_ack_rank *a, const pl_ack_rank *b)
{
    if (a->commits != b->commits) return a->commits > b->commits;
    return a->floor_commits != b->floor_commits ? a->floor_commits > b->floor_commits
                                                : a->protocol > b->protocol;
}

pleach_status pl_ack_rank_of(pl_ack_rank *out, pl_bytes record);

/* Replaces the contents of `out` with this device's acknowledgement of main in `view`. */
pleach_status pl_ack_make(pl_buf *out, const pl_identity *identity, pl_view *view,
                          const pl_version *floor);

/* All that a device has acknowledged so far. */
typedef struct pl_acked {
    pl_bytes record; /* The latest, borrowed from the transaction; empty if there is none. */
    pl_version held, floor;
} pl_acked;

/* Dispose of `out` also after a failure. */
pleach_status pl_acked_load(pl_acked *out, pl_kv_txn *tx, const pl_device *device);
void pl_acked_dispose(pl_acked *acked);

/* The newest protocol that a device is known to speak. */
pleach_status pl_acked_protocol(unsigned *out, pl_kv_txn *tx, const pl_device *device);

/* Whether `record`, which may be anything, is a signature of this version's state, and whose. */
pleach_status pl_ack_vouches(bool *out, pl_device *signer, pl_bytes record,
                             const pl_target *target);

/* Keeps `record` if it is news. PLEACH_EPROTOCOL if it is malformed or wrongly signed. */
pleach_status pl_ack_receive(bool *kept, pl_kv_txn *tx, const pl_device *self, pl_bytes record);

typedef pleach_status (*pl_ack_fn)(pl_bytes record, void *context);
pleach_status pl_acks_each(pl_kv_txn *tx, pl_ack_fn visit, void *context);

/* Whether any other device has acknowledged the commit. */
pleach_status pl_acks_hold(bool *out, pl_kv_txn *tx, pl_place place);

/* Checks the signature of each stored acknowledgement. */
pleach_status pl_acks_check(pl_kv_txn *tx);

#endif
