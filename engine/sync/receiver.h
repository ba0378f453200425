/* Receiving: pieces are put together, and whole records stored in bounded transactions. */
#ifndef PL_SYNC_RECEIVER_H
#define PL_SYNC_RECEIVER_H

#include "engine/sync/pace.h"
#include "engine/sync/tick.h"

/* Records on their way in. */
typedef struct pl_receiver {
    pl_buf stream;
    bool has_new, answered, owes_credit;
    bool goes_on;    /* An answer says where it ends, and a push ends with a Have. */
    bool is_holding; /* The stream starts with a run that a later one may make acceptable. */
    uint64_t streamed, credited;
    uint64_t hello_heard_at;
    pl_pace want_pace; /* A Want's ids cannot be sent in parts, so fewer are asked for instead. */
} pl_receiver;

pleach_status pl_receiver_hear(pl_session *session, const Pl__Wire__Data *data, uint64_t now);
pleach_status pl_receiver_store(pl_session *session);
void pl_receiver_say(pl_tick *tick); /* After pl_wants_say(). */

/* How many parts of a state transfer to ask for at once. */
size_t pl_receiver_most_objects(const pl_receiver *receiver);

#endif
