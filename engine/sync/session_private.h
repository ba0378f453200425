/* The fields of a session and of its hub, which only this folder sees. */
#ifndef PL_SYNC_SESSION_PRIVATE_H
#define PL_SYNC_SESSION_PRIVATE_H

#include "engine/presence/presence.h"
#include "engine/sync/answer.h"
#include "engine/sync/clock_sync.h"
#include "engine/sync/gossip.h"
#include "engine/sync/have.h"
#include "engine/sync/hello.h"
#include "engine/sync/hub.h"
#include "engine/sync/receiver.h"
#include "engine/sync/refusal.h"
#include "engine/sync/resume.h"
#include "engine/sync/room.h"
#include "engine/sync/sender.h"
#include "engine/sync/session_presence.h"
#include "engine/sync/want.h"

struct pl_hub {
    pl_store *store;

    /* The store as of `txn_id`. */
    uint64_t txn_id;
    pl_chains chains;
    pl_version version;
    pl_buf own_ack; /* Empty until needed. */
    bool own_ack_is_settled;
    pl_floor_memo floor_memo;

    /* The session whose answer or push is coming, for which the others wait. */
    const pl_session *asking;
    uint64_t asking_stalls_at;
    uint64_t asking_is_slow_at, asking_bytes; /* Unless the bytes make a full piece by then. */

    /* The next connection must know of these, or one that keeps dropping would bring the same
     * commits each time, and never come to the state transfer. */
    PL_ARRAY(pl_stuck_peer) stuck_on;

    pl_presence *presence; /* NULL unless it keeps track. */
};

struct pl_session {
    pl_hub *hub;
    pl_store *store;
    pl_session_options options;
    pl_session_state state;

    uint8_t peer_key[PL_CURVE_KEY_SIZE];
    pl_source source;
    pl_buf proof;                      /* The peer's, of its membership. */
    unsigned peer_oldest, peer_newest; /* The protocols that it speaks. */
    pl_invitation invitation;
    pl_hash group;
    bool said_hello, peer_sends_only;
    /* It is not of the first release, so it also credits when asked, takes compressed objects,
     * waits for its turn to make a resolution, and heals. */
    bool peer_is_current;
    uint64_t authorised_txn_id;

    uint64_t numbers_said, numbers_heard;
    uint64_t said_at, heard_at, slack_ms;
    pl_buf packed;

    pl_haves haves;
    pl_wants wants;
    pl_refusals refusals;
    pl_sender sender;
    pl_receiver receiver;
    pl_resume resume;
    pl_rooms rooms;
    pl_gossip gossip;
    pl_clock_sync clock_sync;
    pl_session_presence peer_presence;

    /* Ending. */
    pl_version goal;
    bool owes_finish, said_finish, owes_finished, heard_finished;
    bool peer_left, owes_bye;
    pl_failure peer_failure;
};

#endif
