/* Asking for what is lacking. Only the asker can tell a peer that is ahead from one on a fork, or
 * know that it needs a state transfer, so the sender never guesses. */
#ifndef PL_SYNC_WANT_H
#define PL_SYNC_WANT_H

#include "engine/sync/tick.h"
#include "engine/transfer/fetch.h"

/* What this side has asked for. */
typedef struct pl_wants {
    Pl__Wire__Want__Kind open; /* 0 for none. */
    bool owes_want;
    bool is_waiting;     /* For another session of the hub to get its answer. */
    bool needs_transfer; /* A commit has come that cannot be merged here. */
    bool is_deferring;   /* It is the peer's turn to merge first. */
    /* Haves heard when its state transfer was last asked for, and when that was in order to
     * heal. */
    uint64_t asked_at, healed_at;
    pl_peer_commits wanted, unsent;
    pl_ids objects;
    pl_fetch fetch;
} pl_wants;

/* Takes the result of a step of a state transfer, and turns one failure into waiting for the
 * peer. */
pleach_status pl_wants_may_defer(pl_session *session, pleach_status status);

/* The part of taking an answer that writes, and the part that reads. */
pleach_status pl_wants_store(pl_session *session);
pleach_status pl_wants_update(pl_tick *tick);
pleach_status pl_wants_say(pl_tick *tick);

#endif
