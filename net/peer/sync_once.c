/* The calls that dial, catch up and return: pleach_sync() and pleach_join(). */
#include <pleach/net.h>

#include "engine/sync/hub.h"
#include "net/connection/dialler.h"
#include "net/invite/ticket.h"
#include "net/io/address.h"

#include <sodium.h>
#include <stdlib.h>

/* A one-off call dials again after losing a connection, within these bounds. */
#define MOST_CONNECTIONS 1000
#define MOST_FRUITLESS 8 /* In a row, that carried nothing. */
#define MOST_UNGREETED 3 /* In a row, with those that could not be made. */

/* What the caller gave. */
typedef struct call {
    pleach *store;
    pleach_sync_options options;
    pleach_sync_result_fn on_result;
    void *context;
} call;

typedef struct visit {
    const call *call;
    const pl_peer *peer;
    const pl_invitation *invitation;
    pleach_progress progress; /* As last told to the caller. */
    pleach_progress earlier;  /* That of the connections before this one. */
} visit;

static bool same_counts(const pleach_progress *a, const pleach_progress *b)
{
    return a->received == b->received && a->to_receive == b->to_receive && a->sent == b->sent &&
           a->to_send == b->to_send && a->bytes_received == b->bytes_received &&
           a->bytes_sent == b->bytes_sent;
}

/* Whether the caller wants to go on. */
static bool tell_progress(visit *current, const pl_session_state *state, bool at_end)
{
    const pleach_progress *earlier = &current->earlier;
    pleach_progress total = state->progress;
    total.received += earlier->received;
    total.to_receive += earlier->received;
    total.sent += earlier->sent;
    total.to_send += earlier->sent;
    total.bytes_received += earlier->bytes_received;
    total.bytes_sent += earlier->bytes_sent;
    if (!at_end && same_counts(&current->progress, &total)) return true;
    current->progress = total;
    current->progress.peer = *state->peer_name ? state->peer_name : current->peer->name;
    const pleach_sync_options *options = &current->call->options;
    return !options->on_progress || options->on_progress(&current->progress, options->context);
}

static pleach_status run_to_end(visit *current, pl_loop *loop, pl_dialler *dialler)
{
    for (bool remembered = false;;) {
        PL_TRY(pl_loop_wait(loop, -1));
        pl_dialler_receive(dialler);
        pl_dialler_send(dialler, true);
        pl_dialler_end_turn(dialler);
        pl_loop_end_turn(loop);

        const pl_session_state *state = pl_dialler_state(dialler);
        const pl_failure *result = pl_dialler_result(dialler);
        /* Early, so that a plain sync can finish a join that was interrupted. */
        if (state->greeted && !remembered && !pl_peer_is_self(loop->store, current->peer)) {
            pleach_status status =
                pl_peer_remember(loop->store, current->peer->key, current->peer->address);
            if (status != PLEACH_EFULL) PL_TRY(status); /* A full disk still has commits to give. */
            remembered = true;
        }
        bool go_on = !state->greeted || tell_progress(current, state, result != NULL);
        if (result) return pl_failure_raise(result);
        if (!go_on) return PL_FAIL(PLEACH_ECANCELLED, "the sync was cancelled");
    }
}

static pleach_status connect_once(pl_session_state *out, visit *current, pl_loop *loop)
{
    pl_dialler_options options = {.once = true,
                                  .invitation = current->invitation,
                                  .timeout_ms = current->call->options.timeout_ms};
    pl_dialler *dialler;
    pl_failure outcome;
    current->earlier = current->progress;
    PL_TRY(pl_dialler_new(&dialler, loop, current->peer, &options));
    pl_loop_end_turn(loop);
    pl_failure_keep(&outcome, run_to_end(current, loop, dialler));
    *out = *pl_dialler_state(dialler);
    pl_dialler_free(dialler);
    return pl_failure_raise(&outcome);
}

static pleach_status connect_until_done(visit *current, pl_loop *loop)
{
    pl_failure lost = {0};
    for (int made = 1, fruitless = 0, ungreeted = 0;; made++) {
        pl_session_state state = {0};
        pleach_status status = connect_once(&state, current, loop);
        bool was_reached = state.progress.bytes_sent > 0; /* The handshake showed it is there. */
        if (status != PLEACH_EUNREACHABLE || state.peer_gave_up || (made == 1 && !was_reached))
            return status;
        if (was_reached) pl_failure_keep(&lost, status);
        fruitless = state.has_advanced ? 0 : fruitless + 1;
        ungreeted = state.greeted ? 0 : ungreeted + 1;
        if (made == MOST_CONNECTIONS || fruitless == MOST_FRUITLESS || ungreeted == MOST_UNGREETED)
            return was_reached
                       ? status
                       : PL_FAIL(status, "%s; then %s", lost.message, pleach_message(status));
    }
}

static void tell_result(const visit *current, const pl_failure *outcome)
{
    const call *given = current->call;
    pleach_sync_result result = {.peer = current->peer->name,
                                 .address = current->peer->address,
                                 .status = outcome->status,
                                 .message = outcome->status == PLEACH_OK ? "" : outcome->message,
                                 .received = current->progress.received,
                                 .sent = current->progress.sent};
    if (given->on_result) given->on_result(&result, given->context);
}

static pleach_status pay_visit(visit *current)
{
    pl_loop *loop = NULL;
    pl_failure outcome;
    pleach_status status = pl_loop_new(&loop, current->call->store, NULL, NULL);
    if (status == PLEACH_OK) status = pl_hub_track_presence(loop->hub, false);
    if (status == PLEACH_OK) status = connect_until_done(current, loop);
    pl_failure_keep(&outcome, status);
    pl_loop_free(loop);
    tell_result(current, &outcome);
    return pl_failure_raise(&outcome);
}

typedef struct tour {
    const call *call;
    pl_failure failure; /* The first one's status, and every one's message. */
} tour;

/* Leaves in `peers` those that were reached, and returns how many of them lack what a later one
 * brought. */
static size_t visit_each(tour *all, pl_peer *peers, size_t count)
{
    size_t reached = 0, behind = 0;
    for (size_t i = 0; i < count; i++) {
        visit current = {.call = all->call, .peer = &peers[i]};
        pleach_status status = pay_visit(&current);
        if (current.progress.received || current.progress.rows_received) behind = reached;
        if (status == PLEACH_OK) {
            peers[reached++] = peers[i];
        } else if (status == PLEACH_ECANCELLED || all->failure.status == PLEACH_OK) {
            pl_failure_keep(&all->failure, status);
            if (status == PLEACH_ECANCELLED) return 0;
        } else {
            pl_failure_keep(&all->failure, PL_FAIL(all->failure.status, "%s; %s",
                                                   all->failure.message, pleach_message(status)));
        }
    }
    return behind;
}

static pleach_status sync_with_all(const call *given)
{
    tour all = {.call = given};
    pl_peer *peers;
    size_t count;
    PL_TRY(pl_peers_remembered(&peers, &count, given->store));
    size_t behind = visit_each(&all, peers, count);
    (void)visit_each(&all, peers, behind);
    free(peers);
    if (count == 0)
        return PL_FAIL(PLEACH_ENOTFOUND, "no peer's address is remembered: give NAME@HOST:PORT");
    return pl_failure_raise(&all.failure);
}

static pleach_status prepare(call *out, pleach *store, const pleach_sync_options *options)
{
    *out = (call){.store = store, .options = PLEACH_SYNC_OPTIONS_INIT};
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_options_read(&out->options, sizeof out->options, options));
    return pleach_flush(store); /* Only durable commits are sent. */
}

pleach_status pleach_sync_reporting(pleach *store, const char *peer,
                                    pleach_sync_result_fn on_result, void *context,
                                    const pleach_sync_options *options)
{
    call given;
    pl_named_address named;
    pl_peer found;
    PL_TRY(prepare(&given, store, options));
    given.on_result = on_result;
    given.context = context;
    if (!peer) return sync_with_all(&given);
    PL_TRY(pl_named_address_parse(&named, peer));
    PL_TRY(pl_named_address_find(&found, store, &named));
    return pay_visit(&(visit){.call = &given, .peer = &found});
}

pleach_status pleach_sync(pleach *store, const char *peer, const pleach_sync_options *options)
{
    return pleach_sync_reporting(store, peer, NULL, NULL, options);
}

pleach_status pleach_join(pleach *store, const char *ticket, const pleach_sync_options *options)
{
    call given;
    pl_ticket decoded;
    PL_TRY(prepare(&given, store, options));
    if (!ticket) return PL_FAIL(PLEACH_EINVAL, "pleach_join() needs a ticket");
    pleach_status status = pl_ticket_decode(&decoded, ticket);
    if (status == PLEACH_OK)
        status = pay_visit(
            &(visit){.call = &given, .peer = &decoded.inviter, .invitation = &decoded.invitation});
    sodium_memzero(&decoded, sizeof decoded);
    return status;
}
