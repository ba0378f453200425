/* What a reader has seen of a channel.
 *
 * One position would not do, because a merge puts what others wrote offline before messages that
 * have been read. But each author's own messages arrive in order, so a mark holds a timestamp for
 * each author. It also holds the length of the log, which tells how many messages are new without
 * reading any, and so when to stop looking for them. */
#ifndef CHAT_MARK_H
#define CHAT_MARK_H

#include "channel.h"

enum {
    MARK_MAX_AUTHORS = 64,
    MARK_MAX_NEWS = 500,
    MARK_MAX_DEPTH = 50000 /* How far back a late message is looked for. */
};

typedef struct mark_author {
    char name[MEMBER_SIZE];
    uint64_t timestamp;
} mark_author;

/* All zero for a reader who has seen nothing. */
typedef struct mark {
    uint64_t length;
    uint64_t oldest; /* The first message's timestamp. If it changes, the log may be trimmed. */
    uint64_t floor;  /* Up to this time, new messages are counted but cannot be told from old. */
    size_t author_count;
    mark_author authors[MARK_MAX_AUTHORS];
} mark;

typedef struct news {
    messages found;   /* Oldest first; the newest MARK_MAX_NEWS if there are more. */
    uint64_t further; /* How many more there are, further back. */
} news;

pleach_status mark_count_unread(uint64_t *out, const mark *seen, pleach *store,
                                const channel *room);

/* Find what is new, and move the mark past it.
 * Release `out->found` with messages_dispose(). */
pleach_status mark_advance(news *out, mark *seen, pleach *snapshot, const channel *room);

#endif
