/* Keeping ordering clocks together. A commit may be old when it arrives, so it tells only how late
 * it is at least; a peer tells how late it is. While neither end has an offset, nothing is said. */
#ifndef PL_SYNC_CLOCK_SYNC_H
#define PL_SYNC_CLOCK_SYNC_H

#include "engine/sync/tick.h"

typedef struct pl_clock_sync {
    uint64_t heard, heard_at; /* The peer's time, until it is stored. */
    int64_t their_offset, told_offset;
    bool has_news; /* One of those has changed since this end last spoke. */
    uint64_t due_at, may_interrupt_at;
} pl_clock_sync;

void pl_clock_sync_hear(pl_session *session, const Pl__Wire__Envelope *envelope, uint64_t now);
void pl_clock_sync_store(pl_session *session, uint64_t now);
pleach_status pl_clock_sync_say(pl_tick *tick); /* After the other parts. */

#endif
