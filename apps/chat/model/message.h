/* A message, and how it is kept as a log's entry. What someone says is a string, and the other
 * kinds are JSON: {"action": TEXT}, {"notice": TEXT} or {"topic": TEXT}. The log itself supplies
 * the order, the time and the author. */
#ifndef CHAT_MESSAGE_H
#define CHAT_MESSAGE_H

#include <pleach.h>

enum {
    MESSAGE_MAX_SIZE = 4000, /* Bytes. What another program wrote is cut to this. */
    MESSAGE_ID_MAX_SIZE = 63,
    MEMBER_SIZE = PLEACH_MAX_NAME_SIZE + 1
};

typedef enum message_kind {
    MESSAGE_SAID,
    MESSAGE_ACTION,
    MESSAGE_NOTICE,
    MESSAGE_TOPIC
} message_kind;

/* The same on every peer. `bytes` ends with a zero that `size` leaves out. */
typedef struct message_id {
    size_t size;
    uint8_t bytes[MESSAGE_ID_MAX_SIZE + 1];
} message_id;

typedef struct message {
    message_id id;
    uint64_t time;      /* To show: microseconds since 1970. */
    uint64_t timestamp; /* To compare. */
    char author[MEMBER_SIZE];
    message_kind kind;
    bool late; /* Set in news: it lies before a message that had been seen already. */
    char *text;
} message;

typedef struct messages {
    message *items;
    size_t count, room;
} messages;

message_id message_id_of(const pleach_item *entry);

/* In the order of the log. */
int message_id_compare(const message_id *a, const message_id *b);

/* Append a message to the log at `path`. */
pleach_status message_write(pleach *db, const char *path, message_kind kind, const char *text);

/* Add an entry of any kind and size to the list, as clean text. */
pleach_status messages_add(messages *list, const pleach_item *entry);

/* Move the messages of `more` into `list`, and sort that without repeats. Disposes of `more`. */
pleach_status messages_merge(messages *list, messages *more);

/* NULL if it is not in the list, which must be sorted. */
message *messages_find(const messages *list, const message_id *id);

void messages_reverse(messages *list);
void messages_drop_first(messages *list, size_t count);
void messages_dispose(messages *list);

#endif
