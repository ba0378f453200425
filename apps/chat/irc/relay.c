#include "chat/irc/relay.h"

#include "client.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum {
    BACKLOG = 50,
    LIVE_SECONDS = 60, /* An older message is shown with its time. */
    STAMP_SIZE = 48
};

static void format_tag(char out[STAMP_SIZE], uint64_t microseconds)
{
    time_t seconds = (time_t)(microseconds / 1000000);
    struct tm utc = {0};
    gmtime_r(&seconds, &utc);
    size_t size = strftime(out, STAMP_SIZE, "@time=%Y-%m-%dT%H:%M:%S", &utc);
    snprintf(out + size, STAMP_SIZE - size, ".%03uZ ", (unsigned)(microseconds / 1000 % 1000));
}

static void format_stamp(char out[STAMP_SIZE], uint64_t microseconds)
{
    time_t seconds = (time_t)(microseconds / 1000000);
    struct tm local = {0};
    localtime_r(&seconds, &local);
    strftime(out, STAMP_SIZE, "[%Y-%m-%d %H:%M] ", &local);
}

static void send_message(client *user, const channel *room, const message *said, bool live)
{
    static const struct {
        const char *command, *before, *after;
    } forms[] = {
        [MESSAGE_SAID] = {"PRIVMSG", "", ""},
        [MESSAGE_ACTION] = {"PRIVMSG", "\001ACTION ", "\001"},
        [MESSAGE_NOTICE] = {"NOTICE", "", ""},
        [MESSAGE_TOPIC] = {"NOTICE", "", ""},
    };
    char source[SOURCE_SIZE], tag[STAMP_SIZE] = "", stamp[STAMP_SIZE] = "", head[WIRE_MAX_LINE];
    const char *about = "";
    if (said->kind == MESSAGE_TOPIC)
        about = said->text[0] ? "set the topic: " : "cleared the topic";
    if (user->server_time)
        format_tag(tag, said->time);
    else if (!live || said->late || said->time / 1000000 + LIVE_SECONDS < (uint64_t)time(NULL))
        format_stamp(stamp, said->time);
    client_source(source, user, people_find(&user->told, said->author), said->author);
    snprintf(head, sizeof head, ":%s %s %s :%s%s%s", source, forms[said->kind].command, room->name,
             forms[said->kind].before, stamp, about);
    /* IRC has no empty messages. */
    wire_text(&user->link, tag, head, said->text[0] || about[0] ? said->text : " ",
              forms[said->kind].after);
}

/* A topic that lost to a later one must not replace it in the client. */
static pleach_status send_topic_change(client *user, const channel *room, const message *change)
{
    char source[SOURCE_SIZE];
    messages set = {0};
    pleach_status status = channel_topic(&set, user->chat->store, room);
    if (strcmp(set.count ? set.items->text : "", change->text) == 0) {
        client_source(source, user, people_find(&user->told, change->author), change->author);
        wire_line(&user->link, ":%s TOPIC %s :%s", source, room->name, change->text);
    } else {
        send_message(user, room, change, false);
    }
    messages_dispose(&set);
    return status;
}

static void send_omission(client *user, const channel *room, uint64_t count)
{
    if (!count) return;
    wire_line(&user->link,
              ":" SERVER_NAME " NOTICE %s :%" PRIu64 " more unread further back; `pleach chat` "
              "in a terminal scrolls to all",
              room->name, count);
}

pleach_status relay_backlog(client *user, joined *open)
{
    session *chat = user->chat;
    pleach *snapshot = NULL;
    messages recent = {0};
    news unread = {0};
    pleach_status status = local_load_mark(&open->relayed, chat->local, &open->room);
    bool first_visit = !open->relayed.length;
    if (status == PLEACH_OK) status = pleach_snapshot(&snapshot, chat->store);
    if (status == PLEACH_OK) status = mark_advance(&unread, &open->relayed, snapshot, &open->room);
    if (status == PLEACH_OK)
        status = channel_read_back(&recent, snapshot, &open->room, NULL, BACKLOG);
    pleach_close(snapshot);
    if (status == PLEACH_OK && !first_visit) {
        send_omission(user, &open->room, unread.further);
        status = messages_merge(&recent, &unread.found);
    }
    for (size_t i = 0; status == PLEACH_OK && i < recent.count; i++)
        send_message(user, &open->room, &recent.items[i], false);
    messages_dispose(&recent);
    messages_dispose(&unread.found);
    return status == PLEACH_OK ? local_save_mark(chat->local, &open->room, &open->relayed) : status;
}

pleach_status relay_news(client *user, joined *open, const message_id *own)
{
    session *chat = user->chat;
    pleach *snapshot = NULL;
    news arrived = {0};
    pleach_status status = pleach_snapshot(&snapshot, chat->store);
    if (status == PLEACH_OK) status = mark_advance(&arrived, &open->relayed, snapshot, &open->room);
    pleach_close(snapshot);
    send_omission(user, &open->room, arrived.further);
    for (size_t i = 0; status == PLEACH_OK && i < arrived.found.count; i++) {
        const message *said = &arrived.found.items[i];
        if (said->kind == MESSAGE_TOPIC)
            status = send_topic_change(user, &open->room, said);
        else if (!own || message_id_compare(&said->id, own) != 0)
            send_message(user, &open->room, said, true);
    }
    if (status == PLEACH_OK && (arrived.found.count || arrived.further))
        status = local_save_mark(chat->local, &open->room, &open->relayed);
    messages_dispose(&arrived.found);
    return status;
}

static const person *find_device(const people *group, const person *who)
{
    for (size_t i = 0; i < group->count; i++)
        if (strcmp(group->items[i].device, who->device) == 0) return &group->items[i];
    return NULL;
}

/* `before` is NULL for a new member. */
static void send_difference(client *user, const person *before, const person *now)
{
    char source[SOURCE_SIZE];
    client_source(source, user, before ? before : now, now->member);
    if (before && strcmp(before->nick, now->nick) != 0 &&
        strcmp(client_nick_of(user, before), now->nick) != 0) {
        wire_line(&user->link, ":%s NICK :%s", source, now->nick);
        if (now->self) memcpy(user->nick, now->nick, sizeof user->nick);
    }
    for (size_t i = 0; i < user->channel_count; i++) {
        const char *room = user->channels[i]->room.name;
        if (!before) wire_line(&user->link, ":%s JOIN %s", source, room);
        if (now->online != (before && before->online))
            wire_line(&user->link, ":" SERVER_NAME " MODE %s %cv %s", room, now->online ? '+' : '-',
                      now->nick);
    }
}

pleach_status relay_people(client *user)
{
    char source[SOURCE_SIZE];
    const people *group = &user->chat->group;
    for (const person *was = user->told.items; was < user->told.items + user->told.count; was++)
        if (!find_device(group, was))
            wire_line(&user->link, ":%s QUIT :Removed from the group",
                      client_source(source, user, was, was->member));
    for (const person *now = group->items; now < group->items + group->count; now++)
        send_difference(user, find_device(&user->told, now), now);
    return people_copy(&user->told, group);
}

void relay_delivery(client *user)
{
    const session *chat = user->chat;
    if (chat->unsent.count && !user->told_unsent && !people_online(&chat->group)) {
        server_notice(user, "No peer is online. Your messages are kept, and go out when one is.");
        user->told_unsent = true;
    } else if (!chat->unsent.count && user->told_unsent) {
        server_notice(user, "A peer now has all your messages.");
        user->told_unsent = false;
    }
}
