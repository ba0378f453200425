/* One IRC client, which speaks as this device's member. It sees each member of the group as a user
 * NICK!MEMBER@pleach who is in every channel, and who has voice while online. */
#ifndef CHAT_CLIENT_H
#define CHAT_CLIENT_H

#include "chat/model/session.h"
#include "wire.h"

#define SERVER_NAME "pleach"

enum {
    SOURCE_SIZE = 2 * MEMBER_SIZE + sizeof SERVER_NAME + 1
};

typedef struct joined {
    channel room;
    mark relayed;
} joined;

typedef struct client {
    wire link;
    session *chat;
    int64_t connected_ms;
    bool leaving; /* Close once the output has gone. */

    char nick[MEMBER_SIZE]; /* "*" until it gives one. */
    bool gave_user, negotiating, registered;
    bool server_time; /* The capability. */

    joined *channels[CHANNELS_MAX_JOINED];
    size_t channel_count;
    bool behind;      /* A channel has changed since its messages were relayed. */
    people told;      /* The group as the client knows it. */
    bool told_unsent; /* It knows that messages are waiting for a peer. */
} client;

/* Takes over `fd`. NULL if out of memory. */
client *client_new(session *chat, int fd);
void client_free(client *user);

/* Send a numeric reply: the server's name, `number` and the nick, and then this. */
__attribute__((format(printf, 3, 4))) void reply(client *user, int number, const char *format, ...);
__attribute__((format(printf, 2, 3))) void server_notice(client *user, const char *format, ...);

/* Say why, and close the connection. */
void client_dismiss(client *user, const char *reason);

const char *client_nick_of(const client *user, const person *who);

/* NICK!MEMBER@pleach. `who` is NULL for a member that has been removed. */
const char *client_source(char out[SOURCE_SIZE], const client *user, const person *who,
                          const char *member);
const char *client_own_source(char out[SOURCE_SIZE], const client *user);

/* NULL unless the client is in that channel. */
joined *client_find(const client *user, const channel *room);

/* A word of the client's, made fit to stand in the middle of a reply. */
const char *echo_of(const char *word);

/* Carries out one IRC command. */
typedef pleach_status request_fn(client *user, const request *asked);

#endif
