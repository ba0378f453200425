#include "chat/terminal/slash.h"

#include "pane.h"
#include "ui.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

typedef struct slash_command {
    const char *name;
    const char *argument; /* In brackets if it may be left out. */
    bool needs_channel;
    const char *summary;
    pleach_status (*run)(ui *screen, const char *argument);
} slash_command;

static pleach_status tell(ui *screen, const char *text)
{
    notes_add(&screen->panel, "%s", text);
    return PLEACH_OK;
}

static pleach_status join(ui *screen, const char *name)
{
    channel room;
    if (!channel_parse(&room, name)) return tell(screen, "Not joined: " CHANNEL_NAME_RULE ".");
    return ui_join(screen, &room);
}

static pleach_status part(ui *screen, const char *name)
{
    channel room;
    tab *open = screen->shown;
    if (name[0]) open = channel_parse(&room, name) ? ui_find(screen, &room) : NULL;
    return open ? ui_part(screen, open) : tell(screen, "You are not in that channel.");
}

static pleach_status change_nick(ui *screen, const char *nick)
{
    session *chat = screen->chat;
    const person *holder = people_find_nick(&chat->group, nick);
    if (!nick_is_valid(nick)) return tell(screen, "Not changed: " NICK_RULE ".");
    if (holder && !holder->self) return tell(screen, "Another member goes by that name.");
    pleach_status status = nick_set(chat->store, &chat->group, nick);
    return status == PLEACH_OK ? session_refresh(chat) : status;
}

static pleach_status act(ui *screen, const char *text)
{
    return ui_post(screen, MESSAGE_ACTION, text);
}

static pleach_status topic(ui *screen, const char *text)
{
    char when[TIME_TEXT_SIZE];
    messages set = {0};
    if (text[0]) return ui_post(screen, MESSAGE_TOPIC, strcmp(text, "-") == 0 ? "" : text);
    pleach_status status = channel_topic(&set, screen->chat->store, &screen->shown->room);
    if (set.count)
        notes_add(&screen->panel, "%s (set by %s, %s)", set.items->text, set.items->author,
                  format_time(when, set.items->time));
    else if (status == PLEACH_OK)
        tell(screen, "No topic is set.");
    messages_dispose(&set);
    return status;
}

static pleach_status list_channel(const channel *room, void *context)
{
    ui *screen = context;
    messages set = {0};
    uint64_t length;
    pleach_status status = channel_length(&length, screen->chat->store, room);
    if (status == PLEACH_OK) status = channel_topic(&set, screen->chat->store, room);
    if (status == PLEACH_OK)
        notes_add(&screen->panel, "%s: %" PRIu64 " message%s%s%s%s", room->name, length,
                  length == 1 ? "" : "s", ui_find(screen, room) ? ", joined" : "",
                  set.count ? " | " : "", set.count ? set.items->text : "");
    messages_dispose(&set);
    return status;
}

static pleach_status list(ui *screen, const char *nothing)
{
    (void)nothing;
    pleach_status status = channels_each(screen->chat->store, list_channel, screen);
    if (status != PLEACH_OK || screen->panel.count) return status;
    return tell(screen, "There are no channels yet.");
}

static pleach_status names(ui *screen, const char *nothing)
{
    const people *group = &screen->chat->group;
    char when[TIME_TEXT_SIZE];
    (void)nothing;
    for (const person *each = group->items; each < group->items + group->count; each++) {
        bool was_seen = !each->online && each->last_seen;
        const char *presence = each->self ? "you" : each->online ? "online" : "offline";
        notes_add(&screen->panel, "%s (member %s, device %.8s): %s%s%s", each->nick, each->member,
                  each->device, presence, was_seen ? ", last seen " : "",
                  was_seen ? format_time(when, each->last_seen) : "");
    }
    if (people_online(group) + 1 >= group->count) return PLEACH_OK;
    return tell(screen, "Offline, yet their chat is open? You may lack their address: both start "
                        "with --discover on one LAN, or use --peer NAME@HOST:PORT.");
}

static pleach_status invite(ui *screen, const char *address)
{
    pleach_invite_options options = PLEACH_INVITE_OPTIONS_INIT;
    char *ticket = NULL, command[LINE_MAX_LENGTH];
    options.address = address[0] ? address : pleach_net_address(screen->chat->net);
    if (!options.address)
        return tell(screen, "Nobody could reach this chat, which runs with --no-listen.");
    pleach_status status = pleach_invite(&ticket, screen->chat->store, &options);
    if (status != PLEACH_OK) return status;
    /* In quotes it still works if copying adds line breaks, which a ticket may hold. */
    snprintf(command, sizeof command, "pleach chat '%s'", ticket);
    pleach_free(ticket);
    tell(screen, "Send this command to one person, in private. It works once, within a day, and "
                 "while your chat is open. They can add --name NAME.");
    notes_add_to_copy(&screen->panel, command);
    return PLEACH_OK;
}

static pleach_status quit(ui *screen, const char *farewell)
{
    (void)farewell;
    screen->quit = true;
    return PLEACH_OK;
}

static pleach_status help(ui *screen, const char *nothing);

static const slash_command commands[] = {
    {"join", "CHANNEL", false, "Open a channel, and make it if it is new", join},
    {"part", "[CHANNEL]", true, "Close a channel; its messages stay", part},
    {"list", "", false, "List the channels", list},
    {"names", "", false, "List the members, and who is online", names},
    {"nick", "NICK", false, "Change the name that others see", change_nick},
    {"me", "TEXT", true, "Say what you do", act},
    {"topic", "[TEXT]", true, "Show or set the topic; - clears it", topic},
    {"invite", "[HOST:PORT]", false, "Let one person join, at that address if given", invite},
    {"help", "", false, "Show this", help},
    {"quit", "", false, "Leave, as does Ctrl-C", quit},
    {NULL, NULL, false, NULL, NULL},
};

static pleach_status help(ui *screen, const char *nothing)
{
    (void)nothing;
    for (const slash_command *each = commands; each->name; each++)
        notes_add(&screen->panel, "/%-7s%-13s%s", each->name, each->argument, each->summary);
    tell(screen, "//TEXT               Say something that starts with a slash");
    tell(screen, "Ctrl-N, Ctrl-P       Next and previous channel; also Alt-1 to Alt-9");
    tell(screen, "PgUp, PgDn           Scroll; Esc goes back to the end");
    tell(screen, "Ctrl-G               Go to a message that arrived late");
    return tell(screen, "+ marks what is new, and ~ your messages that no peer has yet.");
}

static pleach_status run_command(ui *screen, const slash_command *found, const char *argument)
{
    if (found->needs_channel && !screen->shown) return tell(screen, "/join a channel first.");
    if (argument[0] || !found->argument[0] || found->argument[0] == '[')
        return found->run(screen, argument);
    notes_add(&screen->panel, "Usage: /%s %s", found->name, found->argument);
    return PLEACH_OK;
}

pleach_status ui_enter(ui *screen, char *text)
{
    for (size_t size = strlen(text); size && text[size - 1] == ' '; size--)
        text[size - 1] = '\0';
    if (!text[0]) return PLEACH_OK;
    if (text[0] != '/' || text[1] == '/') {
        if (!screen->shown) return tell(screen, "/join a channel first.");
        return ui_post(screen, MESSAGE_SAID, text + (text[0] == '/'));
    }

    char *name = text + 1, *argument = name + strcspn(name, " ");
    if (*argument) *argument++ = '\0';
    argument += strspn(argument, " ");
    for (const slash_command *each = commands; each->name; each++)
        if (strcasecmp(each->name, name) == 0) return run_command(screen, each, argument);
    notes_add(&screen->panel, "There is no /%s. /help lists the commands.", name);
    return PLEACH_OK;
}
