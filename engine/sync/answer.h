/* What goes into the outgoing stream: commits, or the parts of a state transfer. */
#ifndef PL_SYNC_ANSWER_H
#define PL_SYNC_ANSWER_H

#include "engine/sync/sender.h"
#include "engine/sync/tick.h"

/* Sets out to send what was asked, or the commits between two versions, and adds to the stream. */
pleach_status pl_answer_start(pl_tick *tick);
pleach_status pl_answer_start_commits(pl_tick *tick, const pl_version *from, const pl_version *to);
pleach_status pl_answer_add_next(pl_session *session);
bool pl_answer_has_more(const pl_sender *sender);

#endif
