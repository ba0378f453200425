#include "net/connection/dial.h"

#include "net/io/headroom.h"

#include <stdio.h>

#define ZAP_REFUSED 400
#define MONITORED                                                                                  \
    (ZMQ_EVENT_CONNECTED | ZMQ_EVENT_CONNECT_RETRIED | ZMQ_EVENT_DISCONNECTED |                    \
     ZMQ_EVENT_HANDSHAKE_SUCCEEDED | ZMQ_EVENT_HANDSHAKE_FAILED_AUTH)

void pl_dial_hang_up(pl_dial *dial)
{
    pl_monitor_close(&dial->monitor);
    pl_socket_close(&dial->dealer);
}

void pl_dial_dispose(pl_dial *dial)
{
    pl_dial_hang_up(dial);
    pl_lookup_release(dial->lookup);
    *dial = (pl_dial){0};
}

static void fail_try(pl_dial *dial, pl_dial_outcome failure, const char *cause)
{
    pl_dial_hang_up(dial);
    if (failure <= dial->failure) return;
    dial->failure = failure;
    (void)snprintf(dial->cause, sizeof dial->cause, "%s", cause);
}

void pl_dial_start(pl_dial *dial, pl_loop *loop, const pl_peer *peer, unsigned timeout_ms,
                   bool as_group)
{
    pl_lookup *unfinished = dial->lookup;
    pl_dial_hang_up(dial);
    *dial = (pl_dial){
        .loop = loop, .lookup = unfinished, .timeout_ms = timeout_ms, .as_group = as_group};
    dial->deadline = pl_monotonic_ms() + timeout_ms;
    memcpy(dial->key, peer->key, sizeof dial->key);

    pleach_status status = pl_address_parse(&dial->address, peer->address, PL_TO_DIAL);
    if (status == PLEACH_OK && !dial->lookup)
        status = pl_lookup_start(&dial->lookup, dial->address.host, loop->wake_fd);
    if (status != PLEACH_OK) fail_try(dial, PL_DIAL_BROKEN, pleach_message(status));
}

/* Whether the attempt is past its look-up. */
static bool follow_lookup(pl_dial *dial)
{
    if (!dial->lookup) return true;
    if (pl_lookup_is_done(dial->lookup)) {
        pleach_status status = pl_lookup_result(&dial->ips, dial->lookup);
        if (status != PLEACH_OK) fail_try(dial, PL_DIAL_UNRESOLVED, pleach_message(status));
        pl_lookup_release(dial->lookup);
        dial->lookup = NULL;
        return true;
    }
    if (dial->loop->now >= dial->deadline) {
        fail_try(dial, PL_DIAL_UNRESOLVED, "the host name does not resolve (no answer in time)");
        return true;
    }
    pl_loop_turn_at(dial->loop, dial->deadline);
    return false;
}

/* The addresses share the time, so that one that swallows packets does not use it all up. */
static pleach_status try_next_address(pl_dial *dial)
{
    const char *ip = dial->ips.ips[dial->tried++];
    dial->try_deadline = pl_monotonic_ms() + dial->timeout_ms / dial->ips.count;
    dial->accepted_at = 0;
    PL_TRY(pl_socket_open_client(&dial->dealer, dial->loop, dial->key, dial->as_group));
    PL_TRY(pl_monitor_open(&dial->monitor, &dial->dealer, MONITORED));
    return pl_socket_connect(&dial->dealer, ip, dial->address.port);
}

/* The time limit is for silence: a handshake that is slow, but moves, goes on. */
static void extend_try(pl_dial *dial)
{
    const pl_traffic *traffic = &dial->traffic;
    pl_traffic_sample(&dial->traffic, dial->loop->now);
    uint64_t end = traffic->last_byte_at + dial->timeout_ms;
    uint64_t latest = dial->deadline + PL_HANDSHAKE_MS;
    end = (end > dial->deadline ? end : dial->deadline) + traffic->slack_ms;
    dial->try_deadline = end < latest ? end : latest;
}

/* libzmq does not say why. */
static void explain_no_connection(pl_dial *dial)
{
    pleach_status status = pl_headroom_descriptors(1, "cannot make a socket");
    if (status == PLEACH_OK)
        fail_try(dial, PL_DIAL_NO_LISTENER, "connection refused, or no route to the host");
    else
        fail_try(dial, PL_DIAL_BROKEN, pleach_message(status));
}

/* Whether the handshake succeeded. A try that failed has no socket afterwards. */
static bool follow_try(pl_dial *dial)
{
    pl_monitor_event event;
    while (dial->dealer.zmq && pl_monitor_next(&event, &dial->monitor)) {
        switch (event.kind) {
        case ZMQ_EVENT_HANDSHAKE_SUCCEEDED:
            return true;
        case ZMQ_EVENT_CONNECTED:
            dial->accepted_at = dial->loop->now;
            dial->traffic = (pl_traffic){.fd = (int)event.value};
            if (dial->try_deadline < dial->deadline) dial->try_deadline = dial->deadline;
            break;
        case ZMQ_EVENT_CONNECT_RETRIED:
            explain_no_connection(dial);
            break;
        case ZMQ_EVENT_HANDSHAKE_FAILED_AUTH:
            if (event.value == ZAP_REFUSED)
                fail_try(dial, PL_DIAL_REFUSED, "not a member (removed, or not yet known there)");
            else
                fail_try(dial, PL_DIAL_BROKEN, "it could not read its list of members");
            break;
        default: /* A server that cannot decrypt our hello just hangs up. */
            fail_try(dial, PL_DIAL_WRONG_KEY,
                     "another key answers at that address, or something other than Pleach, "
                     "or the peer has too many open files");
        }
    }
    if (dial->dealer.zmq && dial->accepted_at && dial->loop->now >= dial->try_deadline)
        extend_try(dial);
    if (dial->dealer.zmq && dial->loop->now >= dial->try_deadline)
        fail_try(dial, PL_DIAL_NO_ANSWER,
                 dial->accepted_at ? "it accepts the connection, but gives no answer"
                                   : "no answer");
    return false;
}

pl_dial_outcome pl_dial_advance(pl_dial *dial)
{
    if (!follow_lookup(dial)) return PL_DIAL_PENDING;
    for (;;) {
        if (follow_try(dial)) return PL_DIAL_CONNECTED;
        if (dial->dealer.zmq) break;
        /* Only the peer itself can refuse us, so its other addresses would too. */
        if (dial->tried == dial->ips.count || dial->failure == PL_DIAL_REFUSED)
            return dial->failure;
        pleach_status status = try_next_address(dial);
        if (status != PLEACH_OK) fail_try(dial, PL_DIAL_BROKEN, pleach_message(status));
    }
    pl_loop_turn_at(dial->loop, dial->try_deadline);
    return PL_DIAL_PENDING;
}

bool pl_dial_was_cut(pl_dial *dial)
{
    pl_monitor_event event;
    while (pl_monitor_next(&event, &dial->monitor)) {
        if (event.kind != ZMQ_EVENT_DISCONNECTED) continue;
        pl_socket_discard_unsent(&dial->dealer);
        return true;
    }
    return false;
}
