#include "chat/model/session.h"

#include "cli/support/clock.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum {
    BUSY_REFRESH_MS = 20,
    /* Presence and acknowledgements can also change through another process, unannounced. */
    IDLE_REFRESH_MS = 1000,
    LINGER_MS = 3000
};

enum {
    WAIT_SIGNALS,
    WAIT_NET,
    WAIT_WATCH,
    OWN_WAITS
};

static sigset_t held_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGWINCH);
    return signals;
}

static void note_change(const pleach_change *change, void *context)
{
    (void)change; /* Marks find what is new, and they also work across a restart. */
    ((session *)context)->channels_changed = true;
}

pleach_status session_open(session *out, pleach *store, const char *directory)
{
    pleach_watch_options options = PLEACH_WATCH_OPTIONS_INIT;
    sigset_t signals = held_signals();
    sigprocmask(SIG_BLOCK, &signals, NULL);
    options.manual = true;
    *out = (session){.store = store, .signals = signalfd(-1, &signals, SFD_CLOEXEC)};
    if (out->signals < 0) return PLEACH_EIO;
    pleach_status status = local_open(&out->local, directory);
    if (status == PLEACH_OK)
        status = pleach_watch_start(&out->watch, store, CHANNELS_PATH, note_change, out, &options);
    return status == PLEACH_OK ? session_refresh(out) : status;
}

void session_close(session *chat)
{
    pleach_net_stop(chat->net);
    pleach_watch_stop(chat->watch);
    pleach_close(chat->local);
    pleach_close(chat->store);
    people_dispose(&chat->group);
    if (chat->signals >= 0) close(chat->signals);
}

pleach_status session_refresh(session *chat)
{
    people group;
    pleach_status status = people_load(&group, chat->store);
    if (status != PLEACH_OK) return status;
    people_dispose(&chat->group);
    chat->group = group;
    return local_settle_unsent(&chat->unsent, chat->local, chat->store, &chat->group);
}

pleach_status session_post(receipt *out, session *chat, const channel *room, message_kind kind,
                           const char *text)
{
    pleach_status status = channel_post(out, chat->store, room, kind, text);
    /* The message stands even if it cannot be flagged, so it must not be reported as failed. */
    if (status == PLEACH_OK && local_add_unsent(chat->local, out) == PLEACH_OK &&
        chat->unsent.count++ == 0)
        chat->unsent.since = out->timestamp;
    return status;
}

static int ms_until_refresh(const session *chat)
{
    int64_t due = chat->refreshed_ms + (chat->stirred ? BUSY_REFRESH_MS : IDLE_REFRESH_MS);
    int64_t left = due - monotonic_ms();
    return left > 0 ? (int)left : 0;
}

static void take_signal(session_events *events, int signals)
{
    struct signalfd_siginfo taken;
    if (read(signals, &taken, sizeof taken) != sizeof taken) return;
    events->resized = taken.ssi_signo == SIGWINCH;
    events->stop = !events->resized;
}

pleach_status session_wait(session_events *out, session *chat, struct pollfd *waits, size_t count,
                           bool may_block)
{
    pleach_status status = PLEACH_OK;
    struct pollfd all[OWN_WAITS + SESSION_MAX_WAITS] = {
        [WAIT_SIGNALS] = {.fd = chat->signals, .events = POLLIN},
        [WAIT_NET] = {.fd = pleach_net_fd(chat->net), .events = POLLIN},
        [WAIT_WATCH] = {.fd = pleach_watch_fd(chat->watch), .events = POLLIN},
    };
    *out = (session_events){0};
    memcpy(all + OWN_WAITS, waits, count * sizeof *waits);
    if (poll(all, OWN_WAITS + count, may_block ? ms_until_refresh(chat) : 0) < 0 && errno != EINTR)
        return PLEACH_EIO;
    memcpy(waits, all + OWN_WAITS, count * sizeof *waits);

    if (all[WAIT_SIGNALS].revents) take_signal(out, chat->signals);
    if (all[WAIT_NET].revents) status = pleach_net_poll(chat->net, 0);
    if (status == PLEACH_OK && all[WAIT_WATCH].revents) status = pleach_watch_poll(chat->watch);
    if (all[WAIT_NET].revents || all[WAIT_WATCH].revents) chat->stirred = true;
    if (status != PLEACH_OK || ms_until_refresh(chat) > 0) return status;

    out->refreshed = true;
    out->channels_changed = chat->channels_changed;
    chat->stirred = chat->channels_changed = false;
    chat->refreshed_ms = monotonic_ms();
    return session_refresh(chat);
}

pleach_status session_linger(session *chat)
{
    pleach_status status = PLEACH_OK;
    session_events events = {0};
    struct pollfd nothing = {.fd = -1};
    int64_t deadline = monotonic_ms() + LINGER_MS;
    while (status == PLEACH_OK && !events.stop && chat->unsent.count &&
           people_online(&chat->group) && monotonic_ms() < deadline)
        status = session_wait(&events, chat, &nothing, 1, true);
    return status;
}
