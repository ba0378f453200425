#include "net/connection/link.h"

#include "engine/sync/pace.h"
#include "net/io/headroom.h"

#include <stdio.h>

#define MAX_SENT_PER_TURN 64
/* The signal that one connection has room again can be used up by a call that serves another. */
#define BLOCKED_RETRY_MS 20
#define SAMPLE_EVERY_MS 100
#define PROBE_EVERY_BYTES 65536
#define TRANSFER_HEADROOM (4 * PL_WINDOW)

pleach_status pl_link_open(pl_link *link, pl_socket *socket, pl_bytes route, const char *address,
                           const pl_session_options *options)
{
    pl_loop *loop = socket->loop;
    *link = (pl_link){.socket = socket, .route_size = route.size, .traffic.fd = -1};
    if (route.size > sizeof link->route)
        return PL_FAIL(PLEACH_EPROTOCOL, "the routing id is too long");
    if (route.size) memcpy(link->route, route.data, route.size);
    (void)snprintf(link->address, sizeof link->address, "%s", address);
    return pl_session_new(&link->session, loop->hub, options, loop->now);
}

void pl_link_dispose(pl_link *link)
{
    if (link->session) {
        pl_session_free(link->session);
        pl_loop_turn_again(link->socket->loop); /* Another session may take over its requests. */
    }
    pl_buf_dispose(&link->unsent);
    *link = (pl_link){0};
}

/* If the session has ended, its reason is the better one. */
static void finish(pl_link *link, pleach_status status)
{
    const pl_session_state *state = pl_link_state(link);
    link->finished = true;
    if (state->ended)
        link->failure = state->failure;
    else
        pl_failure_keep(&link->failure, status);
    pl_session_close(link->session); /* So that whoever hears of the end finds the peer gone. */
}

void pl_link_receive(pl_link *link, pl_frames *message)
{
    if (link->finished) return;
    if (message->truncated)
        finish(link, PL_FAIL(PLEACH_EPROTOCOL, "the peer sent a message of several frames"));
    else
        pl_session_receive(link->session, pl_frames_at(message, message->count - 1),
                           link->socket->loop->now);
}

void pl_link_note_traffic(pl_link *link)
{
    pl_traffic *traffic = &link->traffic;
    uint64_t now = link->socket->loop->now;
    if (link->finished || now < traffic->sampled_at + SAMPLE_EVERY_MS) return;
    pl_traffic_sample(traffic, now);
    pl_session_note_traffic(link->session, traffic->last_byte_at,
                            traffic->slack_ms +
                                (pl_link_state(link)->greeted ? 0 : link->handshake_ms));
}

static pl_send_result transmit(pl_link *link, pl_bytes message)
{
    const pl_bytes frames[] = {pl_bytes_of(link->route, link->route_size), message};
    return link->route_size ? pl_socket_send(link->socket, frames, 2)
                            : pl_socket_send(link->socket, &message, 1);
}

static void wait_for_room(pl_link *link)
{
    link->blocked = true;
    /* The session is not called meanwhile, so it cannot notice silence itself. */
    if (link->socket->loop->now >= pl_session_silence_ends(link->session))
        finish(link, PL_FAIL(PLEACH_EUNREACHABLE, "the peer stopped reading and answering"));
}

/* libzmq's thread allocates for what is in flight while the session allocates for its records, and
 * only the session can fail without aborting. So a transfer stops well short of the limit. */
static bool fails_for_memory(pl_link *link)
{
    const pl_session_state *state = pl_link_state(link);
    uint64_t passed = state->progress.bytes_received + state->progress.bytes_sent;
    if (state->ended || passed < link->probed_at + PROBE_EVERY_BYTES) return false;
    link->probed_at = passed;
    pleach_status status = pl_headroom_memory(TRANSFER_HEADROOM, "the transfer cannot go on");
    if (status != PLEACH_OK) pl_session_fail(link->session, status);
    return status != PLEACH_OK;
}

static bool take_message(pl_bytes *out, pl_link *link)
{
    uint64_t now = link->socket->loop->now;
    (void)fails_for_memory(link);
    return pl_session_next(out, link->session, now) &&
           (!fails_for_memory(link) || pl_session_next(out, link->session, now));
}

/* Whether to go on with the next message. */
static bool send_one(pl_link *link)
{
    pl_bytes message = pl_buf_bytes(&link->unsent);
    if (!link->blocked && !take_message(&message, link)) {
        if (pl_link_state(link)->ended) finish(link, PLEACH_OK);
        return false;
    }

    pl_send_result result = transmit(link, message);
    if (result == PL_SENT)
        link->blocked = false;
    else if (result == PL_SEND_NEVER)
        finish(link, PL_FAIL(PLEACH_EUNREACHABLE, "the connection was lost"));
    else if (!link->blocked && pl_buf_assign(&link->unsent, message) != PLEACH_OK)
        finish(link, PLEACH_ENOMEM);
    else
        wait_for_room(link);
    return result == PL_SENT;
}

static void send_some(pl_link *link)
{
    for (int sent = 0; sent < MAX_SENT_PER_TURN; sent++)
        if (link->finished || !send_one(link)) return;
    pl_loop_turn_again(link->socket->loop);
}

static void report_once(pl_link *link, bool happened, bool *reported, pleach_net_event_kind kind)
{
    if (!happened || *reported) return;
    *reported = true;
    pl_loop_report(link->socket->loop, kind, pl_link_state(link)->peer_name, link->address, NULL);
}

static void report_healing(pl_link *link)
{
    const pl_session_state *state = pl_link_state(link);
    const char *tag = state->progress.kept;
    pl_failure cause = {0};
    bool is_in_doubt = strncmp(tag, PL_DIVERGED_TAG, strlen(PL_DIVERGED_TAG)) == 0;
    if (link->reported_healed || (!state->progress.healed && !is_in_doubt)) return;
    link->reported_healed = true;
    pl_failure_keep(&cause, tag[0] ? PL_FAIL(PLEACH_EDIVERGED,
                                             "this store's former state is in the tag '%s'", tag)
                                   : PL_FAIL(PLEACH_EDIVERGED, "it took this store's state"));
    pl_loop_report(link->socket->loop, PLEACH_NET_HEALED, state->peer_name, link->address, &cause);
}

static void report_progress(pl_link *link)
{
    const pl_session_state *state = pl_link_state(link);
    report_once(link, state->joined, &link->reported_joined, PLEACH_NET_JOINED);
    report_once(link, state->greeted, &link->reported_connected, PLEACH_NET_CONNECTED);
    report_healing(link);
    if (state->refusal.status != PLEACH_OK && !link->reported_refusal)
        pl_loop_report(link->socket->loop, PLEACH_NET_REFUSED, state->peer_name, link->address,
                       &state->refusal);
    link->reported_refusal = state->refusal.status != PLEACH_OK;
    report_once(link, state->synced, &link->reported_synced, PLEACH_NET_SYNCED);
}

void pl_link_send(pl_link *link)
{
    send_some(link);
    report_progress(link);
}

void pl_link_end_turn(pl_link *link)
{
    pl_loop *loop = link->socket->loop;
    pl_loop_turn_at(loop, link->blocked ? loop->now + BLOCKED_RETRY_MS
                                        : pl_session_deadline(link->session));
}

void pl_link_lose(pl_link *link)
{
    pl_bytes undeliverable;
    if (!link->finished) {
        /* Lets the session store what it has queued. */
        (void)pl_session_next(&undeliverable, link->session, link->socket->loop->now);
        finish(link, PL_FAIL(PLEACH_EUNREACHABLE, "the connection was lost"));
    }
    report_progress(link);
}

void pl_link_say_goodbye(pl_link *link)
{
    if (!link->session || link->finished) return;
    pl_session_close(link->session);
    send_some(link);
}
