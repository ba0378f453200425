#include "chat/command.h"

#include "chat/irc/server.h"
#include "chat/terminal/terminal.h"
#include "cli/daemon/network.h"
#include "cli/daemon/peer_log.h"
#include "cli/support/new_store.h"
#include "cli/support/progress.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    JOIN_AGAIN_TIMEOUT_MS = 1000
};

/* Only where there is nothing: a join that was interrupted must not become a group of its own. */
static outcome open_or_create(pleach **out, const arguments *args)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = directory_is_vacant(args->directory) ? PLEACH_OPEN_NEW : PLEACH_OPEN_EXISTING;
    options.name = args->options[OPTION_NAME];
    pleach_status status = pleach_open(out, args->directory, &options);
    outcome result = checked(status);
    if (status != PLEACH_ENOTFOUND) return result;
    return fail_advising("join with `pleach chat TICKET`, or start a group with `pleach init`");
}

/* What opening the store found, for the user to be told. */
typedef struct opening {
    bool joined;           /* This run made the device a member. */
    bool ticket_unchecked; /* It was one already, and the inviter did not answer. */
} opening;

/* Not if it was removed, or is not yet through its join. */
static bool is_member(const char *directory)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    pleach *store = NULL;
    pleach_info *info = NULL;
    options.mode = PLEACH_OPEN_EXISTING;
    if (pleach_open(&store, directory, &options) != PLEACH_OK) return false;
    bool found = false;
    if (pleach_info_get(&info, store) == PLEACH_OK)
        for (size_t i = 0; i < info->member_count; i++)
            if (info->members[i]->self && !info->members[i]->removed) found = true;
    pleach_info_free(info);
    pleach_close(store);
    return found;
}

/* A member needs no ticket. It is tried all the same, briefly, since it may be for another group
 * or bring back a device that has not heard of its removal. */
static outcome join_again(pleach **out, opening *found, const arguments *args)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    progress_meter meter;
    options.mode = PLEACH_OPEN_TO_JOIN;
    options.name = args->options[OPTION_NAME];
    outcome result = progress_start(&meter, args);
    if (result == DONE) result = checked(pleach_open(out, args->directory, &options));
    if (result != DONE) return result;
    if (!meter.options.timeout_ms) meter.options.timeout_ms = JOIN_AGAIN_TIMEOUT_MS;
    pleach_status status = pleach_join(*out, args->words[0], &meter.options);
    progress_end(&meter);
    found->ticket_unchecked = status == PLEACH_EUNREACHABLE;
    return found->ticket_unchecked ? DONE : checked(status);
}

static outcome join(pleach **out, opening *found, const arguments *args)
{
    bool was_member = is_member(args->directory);
    outcome result = was_member ? join_again(out, found, args) : store_join(out, args);
    found->joined = result == DONE && !was_member;
    if (result != FAILED || !was_member) return result;
    return fail_advising("%s is in a group already: open that with `pleach chat` alone, or join "
                         "another with -C and a new directory",
                         args->directory);
}

/* The screen, if there is one, would cover standard error. */
static void tell(ui *screen, const char *text)
{
    if (screen)
        terminal_note(screen, text);
    else
        note("%s", text);
}

static void tell_if_name_unused(ui *screen, const char *given, const char *member)
{
    char text[MEMBER_SIZE + 128];
    if (!given || strcmp(given, member) == 0) return;
    snprintf(
        text, sizeof text,
        "--name is ignored: this device is the member %s already. /nick changes what others see.",
        member);
    tell(screen, text);
}

/* Joining comes before the signals are held, so that Ctrl-C interrupts it. */
static outcome open_session(session *out, opening *found, ui *screen, const arguments *args)
{
    pleach *store = NULL;
    outcome result = args->word_count ? join(&store, found, args) : open_or_create(&store, args);
    if (result != DONE) {
        pleach_close(store);
        return result;
    }
    if (checked(session_open(out, store, args->directory)) != DONE) return FAILED;
    tell_if_name_unused(screen, args->options[OPTION_NAME], out->group.self->member);
    if (found->ticket_unchecked)
        tell(screen,
             "This is the group that you were in already. The inviter did not answer, so "
             "the ticket was not checked; to join another group, use -C and a new directory.");
    return DONE;
}

static outcome start_network(session *chat, const opening *found, const arguments *args,
                             pleach_net_event_fn on_event, void *context)
{
    outcome result = network_start(&chat->net, chat->store, args, true, on_event, context);
    if (result != FAILED || !found->joined) return result;
    return fail_advising("this device has joined the group, and needs no ticket from now on");
}

static outcome take_leave(session *chat)
{
    outcome result = checked(session_linger(chat));
    if (chat->unsent.count && chat->group.count > 1)
        note("No peer is known to have %" PRIu64 " of your messages. They go out with the next "
             "`pleach chat`, `serve` or `sync`.",
             chat->unsent.count);
    return result;
}

static outcome chat_in_terminal(session *chat, const arguments *args)
{
    ui *screen = NULL;
    opening found = {0};
    outcome result = terminal_new(&screen);
    if (result == DONE) result = open_session(chat, &found, screen, args);
    if (result == DONE) result = start_network(chat, &found, args, terminal_on_net_event, screen);
    if (result == DONE) result = terminal_run(screen, chat);
    if (result == DONE) result = take_leave(chat);
    session_close(chat); /* The network reports to the screen until it has stopped. */
    terminal_free(screen);
    return result;
}

static outcome announce(const session *chat, const listener *door)
{
    if (network_announce(chat->net) != DONE) return FAILED;
    printf("irc on %s\n", door->address);
    return flush_output();
}

static outcome chat_over_irc(session *chat, const arguments *args)
{
    listener door = {.fd = -1};
    peer_log *log = NULL;
    opening found = {0};
    outcome result = peer_log_new(&log, args);
    if (result == DONE) result = listen_on_loopback(&door, args->options[OPTION_IRC]);
    if (result == DONE) result = open_session(chat, &found, NULL, args);
    if (result == DONE) {
        log->store = chat->store;
        result = start_network(chat, &found, args, peer_log_event, log);
    }
    if (result == DONE) result = announce(chat, &door);
    if (result == DONE) result = peer_log_start(log, args->directory);
    if (result == DONE) result = server_run(&door, chat);
    if (result == DONE) result = take_leave(chat);
    session_close(chat);
    peer_log_end(log, result);
    if (door.fd >= 0) close(door.fd);
    return result;
}

outcome run_chat(const arguments *args)
{
    session chat = {.signals = -1};
    if (network_check_options(args) != DONE) return MISUSED;
    if (args->options[OPTION_LOG_LEVEL] && !args->options[OPTION_IRC])
        return misuse("--log-level goes with --irc: in the terminal there is no log");
    signal(SIGPIPE, SIG_IGN);
    return args->options[OPTION_IRC] ? chat_over_irc(&chat, args) : chat_in_terminal(&chat, args);
}
