/* A session's part in presence: it counts as a link, compares clocks, and passes instances on. */
#ifndef PL_SYNC_SESSION_PRESENCE_H
#define PL_SYNC_SESSION_PRESENCE_H

#include "engine/sync/tick.h"

/* The session's part in presence. */
typedef struct pl_session_presence {
    bool has_arrived;
    size_t contact;
    uint64_t own_half, link; /* 0 unless both ends are instances. */
    uint64_t told;           /* Of the topology's news. */
    uint64_t their_time, their_time_heard_at, clock_due_at;
    uint64_t was_quick_at; /* When the clocks last showed a short round trip. */

    /* The devices that the peer has links of its own to, as of this much news. What they make
     * reaches it from them; passed on too, it would cross every link where all are connected. */
    PL_ARRAY(pl_device) neighbours;
    uint64_t neighbours_as_of;
} pl_session_presence;

pleach_status pl_session_presence_update(pl_tick *tick);
bool pl_session_presence_has_neighbour(const pl_session_presence *peer_presence,
                                       const pl_device *device);

/* How long what is not urgent may wait: longer in a larger group. */
uint64_t pl_announce_delay(const pl_session *session);

pleach_status pl_session_presence_hear(pl_session *session, const Pl__Wire__Envelope *envelope,
                                       uint64_t now);
pleach_status pl_session_presence_say(pl_tick *tick); /* After the other parts. */
void pl_session_presence_leave(pl_session *session);

#endif
