/* Who gets in: the exchange of Hello, joining, and the check on every message. */
#ifndef PL_SYNC_HELLO_H
#define PL_SYNC_HELLO_H

#include "engine/sync/tick.h"

pleach_status pl_hello_start(pl_session *session);
pleach_status pl_hello_hear(pl_session *session, const Pl__Wire__Hello *hello);
pleach_status pl_hello_say(pl_tick *tick);

/* PLEACH_EREFUSED unless the peer is a member now. */
pleach_status pl_hello_authorise(pl_session *session);

/* PLEACH_EVERSION once the group has been upgraded beyond what the peer speaks. */
pleach_status pl_hello_check_protocol(const pl_tick *tick);

#endif
