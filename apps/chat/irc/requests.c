#include "chat/irc/requests.h"

#include "chat/irc/queries.h"
#include "chat/irc/register.h"
#include "chat/irc/relay.h"
#include "client.h"
#include "numerics.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define CTCP_ACTION "\001ACTION "

static bool parse_channel(channel *out, const char *name)
{
    return name[0] == '#' && channel_parse(out, name);
}

static pleach_status join(client *user, const char *name)
{
    char source[SOURCE_SIZE];
    channel room;
    if (!parse_channel(&room, name)) {
        reply(user, ERR_NOSUCHCHANNEL, "%s :After its #, " CHANNEL_NAME_RULE, echo_of(name));
        return PLEACH_OK;
    }
    if (client_find(user, &room)) return PLEACH_OK;
    if (user->channel_count == CHANNELS_MAX_JOINED) {
        reply(user, ERR_TOOMANYCHANNELS, "%s :You have joined too many channels", room.name);
        return PLEACH_OK;
    }
    pleach_status status = channel_create(user->chat->store, &room);
    if (status != PLEACH_OK) return status;
    joined *open = calloc(1, sizeof *open);
    if (!open) return PLEACH_ENOMEM;
    open->room = room;
    user->channels[user->channel_count++] = open;

    wire_line(&user->link, ":%s JOIN %s", client_own_source(source, user), room.name);
    status = send_topic(user, &room, false);
    send_names(user, &room);
    return status == PLEACH_OK ? relay_backlog(user, open) : status;
}

static void leave(client *user, joined *open)
{
    char source[SOURCE_SIZE];
    size_t i = 0;
    wire_line(&user->link, ":%s PART %s", client_own_source(source, user), open->room.name);
    while (user->channels[i] != open)
        i++;
    user->channels[i] = user->channels[--user->channel_count];
    free(open);
}

static pleach_status on_join(client *user, const request *asked)
{
    pleach_status status = PLEACH_OK;
    char *rest = asked->parameters[0];
    if (strcmp(rest, "0") == 0) {
        while (user->channel_count)
            leave(user, user->channels[0]);
        return PLEACH_OK;
    }
    for (const char *name; status == PLEACH_OK && (name = strsep(&rest, ","));)
        status = join(user, name);
    return status;
}

static joined *find_joined(const client *user, const char *name)
{
    channel room;
    return parse_channel(&room, name) ? client_find(user, &room) : NULL;
}

static pleach_status on_part(client *user, const request *asked)
{
    char *rest = asked->parameters[0];
    for (const char *name; (name = strsep(&rest, ","));) {
        joined *open = find_joined(user, name);
        if (open)
            leave(user, open);
        else
            reply(user, ERR_NOTONCHANNEL, "%s :You're not on that channel", echo_of(name));
    }
    return PLEACH_OK;
}

static const char *skip_two_digits(const char *text)
{
    for (int i = 0; i < 2 && isdigit((unsigned char)*text); i++)
        text++;
    return text;
}

/* Bold, colours and the like are control characters, which others would see as stray symbols. */
static void strip_formatting(char *text)
{
    const char *from = text;
    while (*from) {
        if (*from == '\003') {
            const char *digits = from + 1;
            from = skip_two_digits(digits);
            if (from > digits && *from == ',' && isdigit((unsigned char)from[1]))
                from = skip_two_digits(from + 1);
        } else if (strchr("\002\017\021\026\035\036\037", *from)) {
            from++;
        } else {
            *text++ = *from++;
        }
    }
    *text = '\0';
}

static pleach_status post(client *user, joined *open, message_kind kind, const char *text)
{
    receipt posted;
    if (strlen(text) > MESSAGE_MAX_SIZE) {
        reply(user, ERR_INPUTTOOLONG, ":A message has at most %d bytes", MESSAGE_MAX_SIZE);
        return PLEACH_OK;
    }
    pleach_status status = session_post(&posted, user->chat, &open->room, kind, text);
    if (status != PLEACH_OK) return status;
    /* A client shows its own messages at once, but a topic only when the server confirms it. */
    status = relay_news(user, open, kind == MESSAGE_TOPIC ? NULL : &posted.id);
    relay_delivery(user);
    return status;
}

static pleach_status say(client *user, char *targets, message_kind kind, const char *text)
{
    pleach_status status = PLEACH_OK;
    for (const char *name; status == PLEACH_OK && (name = strsep(&targets, ","));) {
        joined *open = find_joined(user, name);
        if (open)
            status = post(user, open, kind, text);
        else if (kind == MESSAGE_NOTICE)
            continue; /* A notice is never answered, so that two programs cannot loop. */
        else if (name[0] == '#')
            reply(user, ERR_CANNOTSENDTOCHAN, "%s :Join the channel first", echo_of(name));
        else
            reply(user, ERR_NOSUCHNICK, "%s :There are no private messages: all members read all",
                  echo_of(name));
    }
    return status;
}

static pleach_status on_message(client *user, const request *asked)
{
    message_kind kind = strcasecmp(asked->command, "NOTICE") == 0 ? MESSAGE_NOTICE : MESSAGE_SAID;
    char *text = asked->count > 1 ? asked->parameters[1] : NULL;
    if (text && kind == MESSAGE_SAID && strncmp(text, CTCP_ACTION, strlen(CTCP_ACTION)) == 0) {
        kind = MESSAGE_ACTION;
        text += strlen(CTCP_ACTION);
        text[strcspn(text, "\001")] = '\0';
    } else if (text && text[0] == '\001') {
        return PLEACH_OK; /* Any other CTCP asks something of a client, and is not for keeping. */
    }
    if (text) strip_formatting(text);
    if (text && text[0]) return say(user, asked->parameters[0], kind, text);
    if (kind != MESSAGE_NOTICE) reply(user, ERR_NOTEXTTOSEND, ":No text to send");
    return PLEACH_OK;
}

static pleach_status on_topic(client *user, const request *asked)
{
    channel room;
    const char *name = asked->parameters[0];
    joined *open = find_joined(user, name);
    if (!parse_channel(&room, name)) {
        reply(user, ERR_NOSUCHCHANNEL, "%s :No such channel", echo_of(name));
    } else if (asked->count == 1) {
        return send_topic(user, &room, true);
    } else if (!open) {
        reply(user, ERR_NOTONCHANNEL, "%s :You're not on that channel", room.name);
    } else {
        strip_formatting(asked->parameters[1]);
        return post(user, open, MESSAGE_TOPIC, asked->parameters[1]);
    }
    return PLEACH_OK;
}

static pleach_status on_ping(client *user, const request *asked)
{
    wire_line(&user->link, ":" SERVER_NAME " PONG " SERVER_NAME " :%s", asked->parameters[0]);
    return PLEACH_OK;
}

static pleach_status on_quit(client *user, const request *asked)
{
    (void)asked;
    client_dismiss(user, "Closing link");
    return PLEACH_OK;
}

/* A ticket would let any user of this machine become a member for good. */
static pleach_status on_invite(client *user, const request *asked)
{
    (void)asked;
    server_notice(user, "To add a member, run `pleach invite` on this store.");
    return PLEACH_OK;
}

/* A web page can make a browser post lines of its choosing to a loopback port. */
static pleach_status on_http(client *user, const request *asked)
{
    (void)asked;
    client_dismiss(user, "This is IRC, not HTTP");
    return PLEACH_OK;
}

typedef struct irc_command {
    const char *name;
    size_t least_parameters;
    bool before_welcome;
    request_fn *run; /* NULL to accept it silently. */
} irc_command;

static const irc_command commands[] = {
    {"CAP", 1, true, on_cap},          {"NICK", 0, true, on_nick},
    {"USER", 4, true, on_user},        {"PASS", 0, true, NULL},
    {"PING", 1, true, on_ping},        {"PONG", 0, true, NULL},
    {"QUIT", 0, true, on_quit},        {"GET", 0, true, on_http},
    {"POST", 0, true, on_http},        {"HOST:", 0, true, on_http},
    {"JOIN", 1, false, on_join},       {"PART", 1, false, on_part},
    {"PRIVMSG", 1, false, on_message}, {"NOTICE", 0, false, on_message},
    {"TOPIC", 1, false, on_topic},     {"NAMES", 0, false, on_names},
    {"LIST", 0, false, on_list},       {"WHO", 0, false, on_who},
    {"WHOIS", 1, false, on_whois},     {"MODE", 1, false, on_mode},
    {"MOTD", 0, false, on_motd},       {"INVITE", 0, false, on_invite},
};

static const irc_command *find_command(const char *name)
{
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        if (strcasecmp(commands[i].name, name) == 0) return &commands[i];
    return NULL;
}

void client_handle(client *user, const request *asked)
{
    if (!asked->command) {
        reply(user, ERR_INPUTTOOLONG, ":Input line was too long");
        /* It may have been the line that gives a browser away. */
        if (!user->registered) client_dismiss(user, "Closing link");
        return;
    }
    if (!asked->command[0]) return;
    const irc_command *found = find_command(asked->command);
    if (!found) {
        reply(user, ERR_UNKNOWNCOMMAND, "%s :Unknown command", echo_of(asked->command));
    } else if (!user->registered && !found->before_welcome) {
        reply(user, ERR_NOTREGISTERED, ":You have not registered");
    } else if (asked->count < found->least_parameters) {
        reply(user, ERR_NEEDMOREPARAMS, "%s :Not enough parameters", found->name);
    } else if (found->run) {
        pleach_status status = found->run(user, asked);
        if (status != PLEACH_OK)
            reply(user, ERR_UNKNOWNERROR, "%s :%s", found->name, pleach_message(status));
    }
}
