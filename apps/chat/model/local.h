/* What concerns this device alone. In the shared store it would cost every peer a commit for each
 * message read, so it has a Pleach store of its own, with one member and no network:
 *
 *     joined        a set of channel names
 *     current       a register: the channel on the screen
 *     marks/#NAME   a register: what has been read
 *     unsent        a queue of this device's messages that no peer is known to hold
 *
 * Deleting that store loses nothing else. */
#ifndef CHAT_LOCAL_H
#define CHAT_LOCAL_H

#include "mark.h"
#include "people.h"

/* `directory` is that of the shared store. Release `*out` with pleach_close(). */
pleach_status local_open(pleach **out, const char *directory);

pleach_status local_set_joined(pleach *local, const channel *room, bool joined);
pleach_status local_each_joined(pleach *local, channel_fn visit, void *context);

pleach_status local_save_current(pleach *local, const channel *room);
pleach_status local_load_current(channel *out, pleach *local);

pleach_status local_save_mark(pleach *local, const channel *room, const mark *seen);
pleach_status local_load_mark(mark *out, pleach *local, const channel *room);

/* Whoever holds one of a device's commits holds the earlier ones, so the unsent messages are those
 * from some timestamp on. */
typedef struct unsent {
    uint64_t count;
    uint64_t since; /* UINT64_MAX if there are none. */
} unsent;

pleach_status local_add_unsent(pleach *local, const receipt *posted);

/* Forget the messages that have reached a peer, and describe the rest. */
pleach_status local_settle_unsent(unsent *out, pleach *local, pleach *store, const people *group);

#endif
