/* Callers choose their routing ids, and one that is given up can be taken by anybody. So a session
 * belongs to a connection, as numbered by the ZAP handler, and sends nothing once that has closed.
 * The monitor names a closed connection only by its descriptor, which the next may reuse; but it
 * does so before that one reaches the ZAP handler. Hence a closing covers exactly the connections
 * on that descriptor that were admitted before it was read. */
#include "net/connection/listener.h"

#include "net/connection/link.h"
#include "net/connection/zap.h"
#include "net/io/address.h"
#include "net/io/backlog.h"

#include <stdlib.h>

#define MAX_HANDSHAKES_PER_TURN 64
#define MAX_RECEIVED_PER_TURN 256

typedef struct caller {
    struct caller *next;
    pl_caller_id sender;
    pl_link link;
    bool drained; /* Its connection has closed, and no more of its messages have turned up. */
} caller;

struct pl_listener {
    pl_loop *loop;
    pl_zap zap;
    pl_socket router;
    pl_monitor monitor;
    pl_backlog backlog;
    caller *callers; /* The newest first. */
    /* By descriptor: connections up to this number are over. */
    PL_ARRAY(uint64_t) over_up_to;
    uint64_t all_over_up_to;
    char address[PL_MAX_ADDRESS_SIZE + 1];
    pl_ip_list bound;
    uint16_t port;
};

static bool is_over(const pl_listener *listener, const pl_caller_id *sender)
{
    return sender->connection <= listener->all_over_up_to ||
           (sender->fd < listener->over_up_to.count &&
            sender->connection <= listener->over_up_to.items[sender->fd]);
}

static void mark_over(pl_listener *listener, size_t fd, uint64_t connection)
{
    while (listener->over_up_to.count <= fd) {
        if (PL_PUSH(&listener->over_up_to, 0) == PLEACH_OK) continue;
        listener->all_over_up_to = listener->zap.admitted; /* Too many is safe: they redial. */
        return;
    }
    if (listener->over_up_to.items[fd] < connection) listener->over_up_to.items[fd] = connection;
}

static void note_closings(pl_listener *listener)
{
    pl_monitor_event event;
    listener->monitor.events.ready = true; /* Also those since the turn began. */
    while (pl_monitor_next(&event, &listener->monitor))
        mark_over(listener, event.value, listener->zap.admitted);
}

/* The monitor tells of each new listening socket, before anybody can have passed the ZAP
 * handler. */
static pleach_status watch_backlogs(pl_listener *listener)
{
    pl_monitor_event event;
    while (pl_monitor_next(&event, &listener->monitor))
        if (event.kind == ZMQ_EVENT_LISTENING)
            PL_TRY(pl_backlog_watch(&listener->backlog, listener->loop, (int)event.value));
    return PLEACH_OK;
}

/* A name is served at each of its addresses that this machine has. */
static pleach_status bind_all(pl_listener *listener, pl_address *address)
{
    pl_ip_list found = {{"*"}, 1};
    pleach_status status = PLEACH_OK;
    bool any_port = address->port == 0;
    if (strcmp(address->host, "*") != 0) status = pl_dns_resolve(&found, address->host);
    if (status != PLEACH_OK)
        return PL_FAIL(PLEACH_EIO, "cannot listen on %s: %s", address->host,
                       pleach_message(status));
    for (size_t i = 0; i < found.count; i++) {
        status = pl_socket_bind(&listener->router, found.ips[i], &address->port);
        if (status == PLEACH_OK)
            memcpy(listener->bound.ips[listener->bound.count++], found.ips[i], PL_IP_SIZE);
        else if (errno == EMFILE || errno == ENFILE || (errno == EADDRINUSE && !any_port))
            return status;
    }
    listener->port = address->port;
    return listener->bound.count ? PLEACH_OK : status;
}

static pleach_status start_listening(pl_listener *listener, const char *text)
{
    pl_address address;
    PL_TRY(pl_address_parse(&address, text, PL_TO_LISTEN));
    PL_TRY(pl_zap_open(&listener->zap, listener->loop));
    PL_TRY(pl_socket_open_server(&listener->router, listener->loop));
    PL_TRY(pl_monitor_open(&listener->monitor, &listener->router,
                           ZMQ_EVENT_LISTENING | ZMQ_EVENT_DISCONNECTED));
    PL_TRY(bind_all(listener, &address));
    pl_address_format(listener->address, &address);
    return watch_backlogs(listener);
}

pleach_status pl_listener_new(pl_listener **out, pl_loop *loop, const char *address)
{
    pl_listener *listener = calloc(1, sizeof *listener);
    *out = NULL;
    if (!listener) return PL_NO_MEMORY();
    listener->loop = loop;
    pleach_status status = start_listening(listener, address);
    if (status == PLEACH_OK)
        *out = listener;
    else
        pl_listener_free(listener);
    return status;
}

/* A ROUTER cannot hang up, so whatever else comes over the connection is ignored. */
static void drop(pl_listener *listener, caller **place)
{
    caller *dropped = *place;
    *place = dropped->next;
    mark_over(listener, dropped->sender.fd, dropped->sender.connection);
    pl_link_dispose(&dropped->link);
    free(dropped);
}

void pl_listener_free(pl_listener *listener)
{
    if (!listener) return;
    if (listener->callers) note_closings(listener);
    while (listener->callers) {
        if (!is_over(listener, &listener->callers->sender))
            pl_link_say_goodbye(&listener->callers->link);
        drop(listener, &listener->callers);
    }
    pl_backlog_unwatch(&listener->backlog, listener->loop);
    pl_monitor_close(&listener->monitor);
    pl_socket_close(&listener->router);
    pl_zap_close(&listener->zap);
    free(listener->over_up_to.items);
    free(listener);
}

const char *pl_listener_address(const pl_listener *listener)
{
    return listener->address;
}

const pl_ip_list *pl_listener_bound(uint16_t *port, const pl_listener *listener)
{
    *port = listener->port;
    return &listener->bound;
}

static void report_refusal(pl_listener *listener, const char *ip, pleach_status status)
{
    pl_failure failure;
    pl_failure_keep(&failure, status);
    pl_loop_report(listener->loop, PLEACH_NET_REFUSED, "", ip, &failure);
}

static void limit_ungreeted(pl_listener *listener)
{
    caller **oldest = NULL;
    size_t count = 0;
    for (caller **place = &listener->callers; *place; place = &(*place)->next) {
        if (pl_link_state(&(*place)->link)->greeted) continue;
        oldest = place;
        count++;
    }
    if (count < PL_MAX_UNGREETED) return;
    report_refusal(listener, (*oldest)->link.address,
                   PL_FAIL(PLEACH_ELIMIT, "too many callers are waiting to be greeted"));
    drop(listener, oldest);
}

static caller *add_caller(pl_listener *listener, const pl_caller_id *sender, pl_frames *message)
{
    char ip[PL_IP_SIZE];
    pl_session_options options = {.peer_key = sender->key};
    pl_zap_sender_ip(ip, &message->frames[1]);
    limit_ungreeted(listener);

    caller *added = calloc(1, sizeof *added);
    pleach_status status = added ? PLEACH_OK : PL_NO_MEMORY();
    if (added)
        status =
            pl_link_open(&added->link, &listener->router, pl_frames_at(message, 0), ip, &options);
    if (status != PLEACH_OK) {
        report_refusal(listener, ip, status);
        mark_over(listener, sender->fd, sender->connection);
        free(added);
        return NULL;
    }
    added->sender = *sender;
    added->link.traffic.fd = (int)sender->fd;
    added->next = listener->callers;
    return listener->callers = added;
}

static void deliver(pl_listener *listener, pl_frames *message)
{
    pl_caller_id sender;
    caller *from = listener->callers;
    if (message->count < 2 || !pl_zap_identify(&sender, &message->frames[1])) return;
    while (from && from->sender.connection != sender.connection)
        from = from->next;
    if (!from && !is_over(listener, &sender)) from = add_caller(listener, &sender, message);
    if (!from) return;
    from->drained = false;
    pl_link_receive(&from->link, message);
}

void pl_listener_receive(pl_listener *listener)
{
    pl_frames message;
    pleach_status accepting = pl_backlog_check(&listener->backlog, listener->loop);
    if (accepting != PLEACH_OK) report_refusal(listener, "", accepting);
    for (int i = 0; i < MAX_HANDSHAKES_PER_TURN; i++) {
        if (!pl_zap_take_request(&message, &listener->zap)) break;
        note_closings(listener);
        pl_zap_answer(&listener->zap, &message);
    }

    /* The news of a closing overtakes the last messages, such as a goodbye. */
    for (caller *each = listener->callers; each; each = each->next) {
        each->drained = is_over(listener, &each->sender);
        if (each->drained) listener->router.ready = true;
    }
    for (int i = 0; i < MAX_RECEIVED_PER_TURN; i++) {
        if (!pl_socket_receive(&message, &listener->router, 2)) break;
        deliver(listener, &message);
        pl_frames_dispose(&message);
    }
    for (caller *each = listener->callers; each; each = each->next)
        pl_link_note_traffic(&each->link);
}

static void report_end(pl_listener *listener, const pl_link *link)
{
    const pl_session_state *state = pl_link_state(link);
    bool left = state->ended_by_peer || link->failure.status == PLEACH_EUNREACHABLE;
    if (!state->greeted && left) return;
    pl_loop_report(listener->loop, state->greeted ? PLEACH_NET_DISCONNECTED : PLEACH_NET_REFUSED,
                   state->peer_name, link->address, &link->failure);
}

void pl_listener_send(pl_listener *listener)
{
    /* A routing id comes free only when the ROUTER reads to the end of its connection, which is
     * after the closing was announced. So none changes hands between here and the last send. */
    note_closings(listener);
    for (caller **place = &listener->callers; *place;) {
        caller *each = *place;
        if (each->drained)
            pl_link_lose(&each->link);
        else if (is_over(listener, &each->sender))
            pl_loop_turn_again(listener->loop);
        else
            pl_link_send(&each->link);

        if (each->link.finished) {
            report_end(listener, &each->link);
            drop(listener, place);
        } else {
            place = &each->next;
        }
    }
}

void pl_listener_end_turn(pl_listener *listener)
{
    for (caller *each = listener->callers; each; each = each->next)
        pl_link_end_turn(&each->link);
    pl_socket_end_turn(&listener->router);
    pl_socket_end_turn(&listener->zap.requests);
}
