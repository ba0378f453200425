/* Passing acknowledgements on: this device's, and the best it has heard of each other one. */
#ifndef PL_SYNC_GOSSIP_H
#define PL_SYNC_GOSSIP_H

#include "engine/gc/acks.h"
#include "engine/sync/tick.h"

#define PL_GOSSIP_MS 200 /* Acknowledgements cost their receiver a flush each time. */

/* Acknowledgements, both ways. */
typedef struct pl_gossip {
    pl_buf incoming; /* A stream of records. */
    pl_buf outgoing; /* Each preceded by its size. */
    size_t outgoing_at;
    pl_version needed; /* The peer can use `outgoing` once it holds this. */
    PL_ARRAY(pl_ack_rank) told;
    uint64_t gathered_txn_id, resting_until;
} pl_gossip;

pleach_status pl_gossip_hear(pl_session *session, const Pl__Wire__Envelope *envelope);
pleach_status pl_gossip_store(pl_session *session);
pleach_status pl_gossip_say(pl_tick *tick);
uint64_t pl_gossip_deadline(const pl_session *session);

#endif
