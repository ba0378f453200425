#include "client.h"

#include "cli/support/clock.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_ECHO_SIZE = 100
};

client *client_new(session *chat, int fd)
{
    client *user = calloc(1, sizeof *user);
    if (!user) return NULL;
    user->link.fd = fd;
    user->chat = chat;
    user->connected_ms = monotonic_ms();
    user->nick[0] = '*';
    return user;
}

void client_free(client *user)
{
    wire_close(&user->link);
    for (size_t i = 0; i < user->channel_count; i++)
        free(user->channels[i]);
    people_dispose(&user->told);
    free(user);
}

void reply(client *user, int number, const char *format, ...)
{
    char text[2 * WIRE_MAX_LINE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    wire_line(&user->link, ":" SERVER_NAME " %03d %s %s", number, user->nick, text);
}

void server_notice(client *user, const char *format, ...)
{
    char text[2 * WIRE_MAX_LINE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    wire_line(&user->link, ":" SERVER_NAME " NOTICE %s :%s", user->nick, text);
}

void client_dismiss(client *user, const char *reason)
{
    if (!user->leaving) wire_line(&user->link, "ERROR :%s", reason);
    user->leaving = true;
}

const char *client_nick_of(const client *user, const person *who)
{
    return who->self ? user->nick : who->nick;
}

const char *client_source(char out[SOURCE_SIZE], const client *user, const person *who,
                          const char *member)
{
    char name[MEMBER_SIZE];
    nick_from_member(name, member);
    snprintf(out, SOURCE_SIZE, "%s!%s@" SERVER_NAME, who ? client_nick_of(user, who) : name, name);
    return out;
}

const char *client_own_source(char out[SOURCE_SIZE], const client *user)
{
    return client_source(out, user, user->told.self, user->told.self->member);
}

joined *client_find(const client *user, const channel *room)
{
    for (size_t i = 0; i < user->channel_count; i++)
        if (strcmp(user->channels[i]->room.name, room->name) == 0) return user->channels[i];
    return NULL;
}

const char *echo_of(const char *word)
{
    bool fits = word[0] && word[0] != ':' && !strpbrk(word, " \t") && strlen(word) <= MAX_ECHO_SIZE;
    return fits ? word : "*";
}
