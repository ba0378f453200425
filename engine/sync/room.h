/* Whether a peer is to get the state alone in place of commits. The receiver tells how much room it
 * has, and the sender, which alone knows what the commits hold, advises it. */
#ifndef PL_SYNC_ROOM_H
#define PL_SYNC_ROOM_H

#include "engine/sync/tick.h"

typedef struct pl_room {
    uint64_t bytes; /* 0 for a store that must have the history. */
    bool may_skip;  /* It takes the state alone also where the commits would fit. */
} pl_room;

/* A record of the kind PL_RECORD_ADVICE is one of the last two, as a byte. */
typedef enum pl_advice {
    PL_TAKE_HISTORY,
    PL_FAR_BEHIND,
    PL_SHORT_OF_ROOM
} pl_advice;

typedef struct pl_rooms {
    pl_room said, heard;
    uint64_t look_at;
    pl_advice given, taken;
    bool refuses_to_skip;
} pl_rooms;

void pl_room_hear(pl_session *session, const Pl__Wire__Envelope *envelope);
pleach_status pl_room_say(pl_tick *tick);

/* For a peer that is about to get the commits which `from` lacks. */
pleach_status pl_advise_on_commits(pl_advice *out, pl_tick *tick, const pl_version *from);

/* For a peer that asks for a state transfer. */
pleach_status pl_advise_on_transfer(pl_advice *out, pl_tick *tick);

pleach_status pl_advice_take(pl_session *session, pl_bytes *stream);

#endif
