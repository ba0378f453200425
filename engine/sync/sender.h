/* When to send, and how fast. A device pushes its own commits unasked, which saves a round trip.
 * Those of others it only announces, so that each reaches a peer about once, not once per link. */
#ifndef PL_SYNC_SENDER_H
#define PL_SYNC_SENDER_H

#include "engine/dag/walk.h"
#include "engine/sync/pace.h"
#include "engine/sync/tick.h"

/* Records on their way out. */
typedef struct pl_sender {
    Pl__Wire__Want__Kind asked; /* 0 for nothing. */
    pl_peer_commits asked_stubs;
    pl_buf asked_objects;

    bool is_active;
    Pl__Wire__Want__Kind answering; /* 0 for a push. */
    pl_view *view;                  /* What is being sent stays as it was, whatever is collected. */
    pl_view *transfer_view;         /* From its manifest to its history. */
    struct pl_state_alone *alone;   /* Set if that transfer has no history. */
    pl_walk walk;
    pl_bytes objects_left;

    pl_buf stream;
    size_t stream_at;
    pl_version pushed;
    pl_pace pace;
    uint64_t hello_said_at;
    bool compresses; /* The objects of this answer, which are stored together only if alike. */
} pl_sender;

pleach_status pl_sender_hear(pl_session *session, const Pl__Wire__Envelope *envelope, uint64_t now);
pleach_status pl_sender_say(pl_tick *tick);

static inline bool pl_sender_is_pushing(const pl_sender *sender)
{
    return sender->is_active && !sender->answering;
}

#endif
