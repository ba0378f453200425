/* A running chat: the stores, the network and the one poll loop that both front ends are built on.
 * The network and the watch are manual, so everything happens on one thread. */
#ifndef CHAT_SESSION_H
#define CHAT_SESSION_H

#include "chat/model/local.h"

#include <poll.h>

enum {
    SESSION_MAX_WAITS = 64 /* Descriptors of a front end. */
};

typedef struct session {
    pleach *store, *local;
    pleach_net *net;
    pleach_watch *watch;
    int signals;
    people group;
    unsent unsent;

    int64_t refreshed_ms;
    bool stirred;          /* The network or the store has been active since then. */
    bool channels_changed; /* And a channel was among what changed. */
} session;

/* What session_wait() found. Bursts of activity are reported together. */
typedef struct session_events {
    bool stop;
    bool resized;
    bool refreshed; /* `group` and `unsent` were read again. */
    bool channels_changed;
} session_events;

/* Takes over `store`, and the signals that stop a chat. The caller then starts `net`, as a manual
 * network. Release `out` with session_close(), also after a failure. */
pleach_status session_open(session *out, pleach *store, const char *directory);
void session_close(session *chat);

/* Do the network's work, waiting up to a second for that or for one of the front end's `waits`. */
pleach_status session_wait(session_events *out, session *chat, struct pollfd *waits, size_t count,
                           bool may_block);

pleach_status session_post(receipt *out, session *chat, const channel *room, message_kind kind,
                           const char *text);

/* Before closing: give the last messages a moment to reach a peer, if one is online. */
pleach_status session_linger(session *chat);

/* Read `group` and `unsent` again, now. */
pleach_status session_refresh(session *chat);

#endif
