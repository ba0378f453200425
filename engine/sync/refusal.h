/* A store may refuse some of what a member has, such as the last writes of one that is now a
 * reader. That ends no session, or the member could not go on reading. It is told instead, so that
 * it does not wait for those commits to be taken. */
#ifndef PL_SYNC_REFUSAL_H
#define PL_SYNC_REFUSAL_H

#include "engine/sync/tick.h"

typedef struct pl_refusals {
    bool is_refusing, owes_notice;
    bool is_refused;
    uint64_t haves_heard; /* At this side's last refusal. */
} pl_refusals;

/* Takes the result of storing what the peer has sent. Turns PLEACH_EREFUSED into a refusal, and
 * passes over what builds on a refused commit. */
pleach_status pl_refusal_note(pl_session *session, pleach_status status);

/* Once the store has all of the peer's commits after all. */
void pl_refusal_end(pl_session *session);

void pl_refusal_hear(pl_session *session, const Pl__Wire__Envelope *envelope);
void pl_refusal_say(pl_tick *tick);

#endif
