/* What all parts of a session work with. */
#ifndef PL_SYNC_TICK_H
#define PL_SYNC_TICK_H

#include "engine/store/handle.h"
#include "engine/sync/session.h"
#include "engine/sync/wire.h"

#define PL_NEVER UINT64_MAX

/* One call of pl_session_next(). Each part has a function for what it hears, and one for what it
 * says in a tick. */
typedef struct pl_tick {
    pl_session *session;
    pl_view *view; /* The hub is as of this. */
    pl_message message;
    uint64_t now;
} pl_tick;

#endif
