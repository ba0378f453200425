#include "server.h"
#include "chat/irc/relay.h"
#include "chat/irc/requests.h"

#include "cli/support/clock.h"
#include "client.h"

#include <sys/socket.h>
#include <unistd.h>

enum {
    MAX_CLIENTS = 32,
    MAX_REQUESTS_PER_TURN = 16, /* So that a flood leaves time for the others, and the network. */
    REGISTER_MS = 60 * 1000
};

_Static_assert(MAX_CLIENTS + 1 <= SESSION_MAX_WAITS, "the session must wait for every socket");

typedef struct server {
    session *chat;
    int door;
    bool door_jammed; /* As when out of descriptors. It is tried again at the next refresh. */
    client *clients[MAX_CLIENTS];
    size_t count;
} server;

static void admit(server *irc)
{
    static const char full[] = "ERROR :Too many connections\r\n";
    int fd = accept4(irc->door, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    irc->door_jammed = fd < 0;
    if (fd < 0) return;
    client *user = irc->count < MAX_CLIENTS ? client_new(irc->chat, fd) : NULL;
    if (user) {
        irc->clients[irc->count++] = user;
    } else {
        send(fd, full, sizeof full - 1, MSG_NOSIGNAL);
        close(fd);
    }
}

/* A client that does not read is neither heard nor told more. Its marks keep its place. */
static bool is_ready(const client *user)
{
    return !user->leaving && wire_unsent(&user->link) < WIRE_BUSY_OUTPUT;
}

static bool has_work(const client *user)
{
    return is_ready(user) && (wire_has_request(&user->link) || user->behind);
}

static struct pollfd wait_for(const client *user)
{
    bool reads = is_ready(user) && !user->link.ended, writes = wire_unsent(&user->link);
    return (struct pollfd){user->link.fd, (short)((reads ? POLLIN : 0) | (writes ? POLLOUT : 0)),
                           0};
}

static pleach_status bring_up_to_date(client *user)
{
    pleach_status status = relay_people(user);
    size_t done = 0;
    while (status == PLEACH_OK && user->behind && done < user->channel_count && is_ready(user))
        status = relay_news(user, user->channels[done++], NULL);
    if (status != PLEACH_OK || done == user->channel_count) user->behind = false;
    relay_delivery(user);
    return status;
}

static void attend(client *user, short happened, const session_events *events)
{
    if (happened & (POLLIN | POLLHUP | POLLERR)) wire_receive(&user->link);
    if (user->registered && events->channels_changed) user->behind = true;
    if (user->registered && is_ready(user) && (events->refreshed || user->behind)) {
        pleach_status status = bring_up_to_date(user);
        if (status != PLEACH_OK) server_notice(user, "%s", pleach_message(status));
    }
    for (int i = 0; i < MAX_REQUESTS_PER_TURN && is_ready(user) && wire_has_request(&user->link);
         i++) {
        request asked;
        wire_take_request(&asked, &user->link);
        client_handle(user, &asked);
    }
    if (user->link.ended && !wire_has_request(&user->link)) user->leaving = true;
    if (!user->registered && monotonic_ms() - user->connected_ms > REGISTER_MS) {
        client_dismiss(user, "Registration timed out");
        wire_send(&user->link);
        user->link.broken = true;
    }
    wire_send(&user->link);
}

static bool is_finished(const client *user)
{
    return user->link.broken || (user->leaving && !wire_unsent(&user->link));
}

static pleach_status take_turn(session_events *events, server *irc)
{
    struct pollfd waits[MAX_CLIENTS + 1];
    size_t count = irc->count;
    bool idle = true;
    for (size_t i = 0; i < count; i++) {
        waits[i] = wait_for(irc->clients[i]);
        idle = idle && !has_work(irc->clients[i]);
    }
    waits[count] = (struct pollfd){irc->door_jammed ? -1 : irc->door, POLLIN, 0};
    pleach_status status = session_wait(events, irc->chat, waits, count + 1, idle);
    if (status != PLEACH_OK) return status;

    irc->count = 0;
    for (size_t i = 0; i < count; i++) {
        client *user = irc->clients[i];
        attend(user, waits[i].revents, events);
        if (is_finished(user))
            client_free(user);
        else
            irc->clients[irc->count++] = user;
    }
    if (events->refreshed) irc->door_jammed = false;
    if (waits[count].revents) admit(irc);
    return PLEACH_OK;
}

outcome server_run(const listener *door, session *chat)
{
    server irc = {.chat = chat, .door = door->fd};
    session_events events = {0};
    outcome result = DONE;
    while (result == DONE && !events.stop)
        result = checked(take_turn(&events, &irc));
    for (size_t i = 0; i < irc.count; i++) {
        client_dismiss(irc.clients[i], "The peer is shutting down");
        client_free(irc.clients[i]);
    }
    return result;
}
