/* The chat's shared state is a map from channel name to log, and two small maps beside it:
 *
 *     chat/NAME           a log of messages
 *     chat-topics/NAME    a register
 *     chat-nicks/MEMBER   a register; see people.h
 *
 * Pleach merges them, so nothing here knows about peers, conflicts or being offline. Where another
 * program has put something else at such a path, the channel reads as empty and refuses writes. */
#ifndef CHAT_CHANNEL_H
#define CHAT_CHANNEL_H

#include "message.h"

#define CHANNELS_PATH "chat"
#define FIRST_CHANNEL "#general"
#define CHANNEL_NAME_RULE "a channel's name has at most 50 bytes, and no spaces, commas or slashes"

enum {
    CHANNEL_MAX_SIZE = 50, /* Bytes in a name, with its '#'. */
    CHANNELS_MAX_JOINED = 100,
    CHANNELS_MAX_LISTED = 1000
};

typedef struct channel {
    char name[CHANNEL_MAX_SIZE + 1]; /* Folded, such as "#general". */
} channel;

/* Where a message went. */
typedef struct receipt {
    message_id id;
    uint64_t timestamp;
    pleach_commit_id commit;
} receipt;

/* False if `text`, with or without its '#', cannot name a channel. */
bool channel_parse(channel *out, const char *text);

/* Call `visit` for the first CHANNELS_MAX_LISTED channels, by name. */
typedef pleach_status (*channel_fn)(const channel *found, void *context);
pleach_status channels_each(pleach *db, channel_fn visit, void *context);

/* Make the channel unless it exists. Peers that do so concurrently get the same one. */
pleach_status channel_create(pleach *store, const channel *room);

/* Add a message, in one commit with the new topic if it is one. */
pleach_status channel_post(receipt *out, pleach *store, const channel *room, message_kind kind,
                           const char *text);

pleach_status channel_length(uint64_t *out, pleach *db, const channel *room);

/* Adds the topic to `out`, if there is one, as a message that says who set it and when. */
pleach_status channel_topic(messages *out, pleach *db, const channel *room);

/* Up to `limit` messages, oldest first, that end with `last` (NULL for the newest), or that start
 * with `first` (NULL for the oldest). The cost does not depend on the length of the channel. */
pleach_status channel_read_back(messages *out, pleach *db, const channel *room,
                                const message_id *last, size_t limit);
pleach_status channel_read_on(messages *out, pleach *db, const channel *room,
                              const message_id *first, size_t limit);

/* The log's entries as they are. `*out` is NULL if the path holds no log. */
pleach_status channel_entries(pleach_iter **out, pleach *db, const channel *room,
                              const pleach_range *range);

#endif
