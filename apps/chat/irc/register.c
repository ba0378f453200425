#include "chat/irc/register.h"

#include "client.h"
#include "numerics.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#define SERVER_TIME "server-time"

pleach_status on_motd(client *user, const request *asked)
{
    const person *self = user->told.self;
    (void)asked;
    reply(user, RPL_MOTDSTART, ":- This server is your own Pleach peer.");
    reply(user, RPL_MOTD, ":- You write as the member %s, whom the others see as %s.", self->member,
          self->nick);
    reply(user, RPL_MOTD,
          ":- Members with voice (+) are online. The rest get your messages later.");
    reply(user, RPL_MOTD, ":- Start with /join " FIRST_CHANNEL ", or /list.");
    reply(user, RPL_MOTD, ":- To add someone, run `pleach invite`; they run `pleach chat TICKET`.");
    reply(user, RPL_ENDOFMOTD, ":End of MOTD");
    return PLEACH_OK;
}

/* The first client to connect gives the member its nick. After that only an outright NICK does,
 * so that a bot, or a client's fallback nick, does not rename anyone. */
static pleach_status offer_nick(client *user)
{
    session *chat = user->chat;
    if (chat->group.self->chose_nick) return PLEACH_OK;
    pleach_status status = nick_set(chat->store, &chat->group, user->nick);
    return status == PLEACH_OK ? session_refresh(chat) : status;
}

static pleach_status welcome_if_ready(client *user)
{
    if (user->registered || user->negotiating || !user->gave_user || user->nick[0] == '*')
        return PLEACH_OK;
    /* A device that cannot write, as when its disk is full, can still read. */
    pleach_status offered = offer_nick(user);
    if (offered != PLEACH_OK) server_notice(user, "%s", pleach_message(offered));
    pleach_status status = people_copy(&user->told, &user->chat->group);
    if (status != PLEACH_OK) return status;

    user->registered = true;
    reply(user, RPL_WELCOME, ":Welcome to Pleach, %s", user->nick);
    reply(user, RPL_YOURHOST, ":Your host is " SERVER_NAME ", running version %s",
          pleach_version());
    reply(user, RPL_CREATED, ":This server runs on your own device");
    reply(user, RPL_MYINFO, SERVER_NAME " %s i nv", pleach_version());
    reply(user, RPL_ISUPPORT,
          "CASEMAPPING=ascii CHANTYPES=# CHANMODES=,,,n PREFIX=(v)+ CHANLIMIT=#:%d CHANNELLEN=%d "
          "NICKLEN=%d NETWORK=Pleach UTF8ONLY :are supported by this server",
          CHANNELS_MAX_JOINED, CHANNEL_MAX_SIZE, NICK_MAX_SIZE);
    return on_motd(user, NULL);
}

/* A request is granted whole or not at all. */
static bool grant(client *user, const char *wanted)
{
    bool server_time = user->server_time;
    for (size_t size; *(wanted += strspn(wanted, " ")); wanted += size) {
        server_time = *wanted != '-';
        wanted += !server_time;
        size = strcspn(wanted, " ");
        if (size != strlen(SERVER_TIME) || strncmp(wanted, SERVER_TIME, size) != 0) return false;
    }
    user->server_time = server_time;
    return true;
}

static void send_cap(client *user, const char *verb, const char *capabilities)
{
    wire_line(&user->link, ":" SERVER_NAME " CAP %s %s :%s", user->nick, verb, capabilities);
}

pleach_status on_cap(client *user, const request *asked)
{
    const char *verb = asked->parameters[0], *list = asked->count > 1 ? asked->parameters[1] : "";
    if (strcasecmp(verb, "LS") == 0) {
        user->negotiating = true;
        send_cap(user, "LS", SERVER_TIME);
    } else if (strcasecmp(verb, "REQ") == 0) {
        user->negotiating = true;
        send_cap(user, grant(user, list) ? "ACK" : "NAK", list);
    } else if (strcasecmp(verb, "LIST") == 0) {
        send_cap(user, "LIST", user->server_time ? SERVER_TIME : "");
    } else if (strcasecmp(verb, "END") == 0) {
        user->negotiating = false;
    } else {
        reply(user, ERR_INVALIDCAPCMD, "%s :Invalid CAP command", echo_of(verb));
    }
    return welcome_if_ready(user);
}

static pleach_status change_nick(client *user, const char *nick)
{
    char source[SOURCE_SIZE];
    session *chat = user->chat;
    pleach_status status = nick_set(chat->store, &chat->group, nick);
    if (status != PLEACH_OK) return status;
    wire_line(&user->link, ":%s NICK :%s", client_own_source(source, user), nick);
    snprintf(user->nick, sizeof user->nick, "%s", nick);
    return session_refresh(chat);
}

pleach_status on_nick(client *user, const request *asked)
{
    const char *nick = asked->count ? asked->parameters[0] : "";
    const person *holder = people_find_nick(&user->chat->group, nick);
    if (!nick[0]) {
        reply(user, ERR_NONICKNAMEGIVEN, ":No nickname given");
    } else if (!nick_is_valid(nick)) {
        reply(user, ERR_ERRONEUSNICKNAME, "%s :Erroneous nickname: " NICK_RULE, echo_of(nick));
    } else if (holder && !holder->self) {
        reply(user, ERR_NICKNAMEINUSE, "%s :Another member goes by that name", nick);
    } else if (user->registered) {
        return change_nick(user, nick);
    } else {
        snprintf(user->nick, sizeof user->nick, "%s", nick);
    }
    return welcome_if_ready(user);
}

pleach_status on_user(client *user, const request *asked)
{
    (void)asked;
    if (user->registered) reply(user, ERR_ALREADYREGISTERED, ":You may not reregister");
    user->gave_user = true;
    return welcome_if_ready(user);
}
