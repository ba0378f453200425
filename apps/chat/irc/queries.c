#include "chat/irc/queries.h"

#include "client.h"
#include "numerics.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
    NAMES_PER_LINE_SIZE = 300
};

pleach_status send_topic(client *user, const channel *room, bool always)
{
    char source[SOURCE_SIZE];
    messages set = {0};
    pleach_status status = channel_topic(&set, user->chat->store, room);
    if (set.count) {
        const message *topic = set.items;
        client_source(source, user, people_find(&user->told, topic->author), topic->author);
        reply(user, RPL_TOPIC, "%s :%s", room->name, topic->text);
        reply(user, RPL_TOPICWHOTIME, "%s %s %" PRIu64, room->name, source, topic->time / 1000000);
    } else if (status == PLEACH_OK && always) {
        reply(user, RPL_NOTOPIC, "%s :No topic is set", room->name);
    }
    messages_dispose(&set);
    return status;
}

void send_names(client *user, const channel *room)
{
    char names[NAMES_PER_LINE_SIZE + MEMBER_SIZE + 2];
    size_t size = 0;
    for (size_t i = 0; i < user->told.count; i++) {
        const person *each = &user->told.items[i];
        size += (size_t)snprintf(names + size, sizeof names - size, "%s%s%s", size ? " " : "",
                                 each->online ? "+" : "", client_nick_of(user, each));
        if (size < NAMES_PER_LINE_SIZE && i + 1 < user->told.count) continue;
        reply(user, RPL_NAMREPLY, "= %s :%s", room->name, names);
        size = 0;
    }
    reply(user, RPL_ENDOFNAMES, "%s :End of NAMES list", room->name);
}

pleach_status on_names(client *user, const request *asked)
{
    channel room;
    char *rest = asked->count ? asked->parameters[0] : NULL;
    if (!rest) reply(user, RPL_ENDOFNAMES, "* :End of NAMES list");
    for (const char *name; (name = strsep(&rest, ","));)
        if (name[0] == '#' && channel_parse(&room, name))
            send_names(user, &room);
        else
            reply(user, RPL_ENDOFNAMES, "%s :End of NAMES list", echo_of(name));
    return PLEACH_OK;
}

typedef struct listing {
    client *user;
    channel only[CHANNELS_MAX_JOINED];
    size_t only_count; /* 0 for all. */
} listing;

static pleach_status list_channel(const channel *room, void *context)
{
    const listing *wanted = context;
    client *user = wanted->user;
    messages set = {0};
    bool listed = !wanted->only_count;
    for (size_t i = 0; i < wanted->only_count; i++)
        listed = listed || strcmp(wanted->only[i].name, room->name) == 0;
    if (!listed) return PLEACH_OK;
    pleach_status status = channel_topic(&set, user->chat->store, room);
    reply(user, RPL_LIST, "%s %zu :%s", room->name, user->told.count,
          set.count ? set.items->text : "");
    messages_dispose(&set);
    return status;
}

pleach_status on_list(client *user, const request *asked)
{
    listing wanted = {.user = user};
    char *rest = asked->count ? asked->parameters[0] : NULL;
    for (const char *name; wanted.only_count < CHANNELS_MAX_JOINED && (name = strsep(&rest, ","));)
        wanted.only_count += name[0] == '#' && channel_parse(&wanted.only[wanted.only_count], name);
    reply(user, RPL_LISTSTART, "Channel :Users  Name");
    pleach_status status = channels_each(user->chat->store, list_channel, &wanted);
    reply(user, RPL_LISTEND, ":End of LIST");
    return status;
}

static const person *find_user(const client *user, const char *nick)
{
    return strcasecmp(nick, user->nick) == 0 ? user->told.self
                                             : people_find_nick(&user->told, nick);
}

pleach_status on_who(client *user, const request *asked)
{
    char member[MEMBER_SIZE];
    channel room;
    const char *mask = asked->count ? asked->parameters[0] : "*";
    bool in_channel = mask[0] == '#' && channel_parse(&room, mask);
    bool everyone = in_channel || strcmp(mask, "*") == 0;
    const person *named = find_user(user, mask);
    for (const person *each = user->told.items; each < user->told.items + user->told.count;
         each++) {
        if (!everyone && each != named) continue;
        nick_from_member(member, each->member);
        reply(user, RPL_WHOREPLY, "%s %s " SERVER_NAME " " SERVER_NAME " %s %s :0 %s",
              in_channel ? room.name : "*", member, client_nick_of(user, each),
              each->online ? "H+" : "G", each->member);
    }
    reply(user, RPL_ENDOFWHO, "%s :End of WHO list", echo_of(mask));
    return PLEACH_OK;
}

pleach_status on_whois(client *user, const request *asked)
{
    char member[MEMBER_SIZE];
    const char *nick = asked->parameters[asked->count - 1];
    const person *who = find_user(user, nick);
    if (who) {
        nick_from_member(member, who->member);
        reply(user, RPL_WHOISUSER, "%s %s " SERVER_NAME " * :member %s, device %.8s",
              client_nick_of(user, who), member, who->member, who->device);
        if (!who->online) reply(user, RPL_AWAY, "%s :Offline", who->nick);
    } else {
        reply(user, ERR_NOSUCHNICK, "%s :No such nick", echo_of(nick));
    }
    reply(user, RPL_ENDOFWHOIS, "%s :End of WHOIS list", echo_of(nick));
    return PLEACH_OK;
}

pleach_status on_mode(client *user, const request *asked)
{
    channel room;
    const char *target = asked->parameters[0];
    const char *modes = asked->count > 1 ? asked->parameters[1] : NULL;
    if (target[0] != '#')
        reply(user, RPL_UMODEIS, "+i");
    else if (!channel_parse(&room, target))
        reply(user, ERR_NOSUCHCHANNEL, "%s :No such channel", echo_of(target));
    else if (!modes)
        reply(user, RPL_CHANNELMODEIS, "%s +n", room.name);
    else if (asked->count == 2 && strcmp(modes + (modes[0] == '+'), "b") == 0)
        reply(user, RPL_ENDOFBANLIST, "%s :End of channel ban list", room.name);
    else
        reply(user, ERR_CHANOPRIVSNEEDED, "%s :Members are equals, so modes are fixed", room.name);
    return PLEACH_OK;
}
