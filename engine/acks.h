/* Acknowledgements: a device's signed word that it durably holds a version. They are not commits,
 * and anyone may pass them on. A store keeps the best it has heard of each other device, and only
 * one whose commits it holds itself. */
#ifndef PL_ACKS_H
#define PL_ACKS_H

#include "engine/handle.h"

typedef struct pl_ack {
    pl_device device;
    uint64_t commits; /* In the version. The greater number is the later word: no clock matters. */
    pl_commit_ids heads;
} pl_ack;

void pl_ack_dispose(pl_ack *ack);

/* Without checking the signature. Dispose of `out` also after a failure. */
pleach_status pl_ack_decode(pl_ack *out, pl_bytes record);

/* Appends this device's acknowledgement of `view` to `out`. */
pleach_status pl_ack_make(pl_buf *out, const pl_identity *identity, pl_view *view);

/* `out->commits` is 0 if there is none. Dispose of `out` also after a failure. */
pleach_status pl_ack_load(pl_ack *out, pl_tx *tx, const pl_device *device);

/* Keeps `record` if it is news. PLEACH_EPROTOCOL if it is malformed or wrongly signed. */
pleach_status pl_ack_receive(bool *kept, pl_tx *tx, const pl_device *self, pl_bytes record);

/* Checks the signature and the heads of each stored acknowledgement. */
pleach_status pl_acks_check(pl_tx *tx);

#endif
