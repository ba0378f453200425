/* The calls that dial, catch up and return: pleach_sync() and pleach_join(). */
#include <pleach/net.h>

#include "net/address.h"
#include "net/dialler.h"
#include "net/ticket.h"

#include <sodium.h>
#include <stdlib.h>

typedef struct visit {
    pleach *store;
    const pleach_sync_options *options;
    const pl_peer *peer;
    const pl_invitation *invitation;
    pleach_progress progress; /* As last told to the caller. */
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
    if (!at_end && same_counts(&current->progress, &state->progress)) return true;
    current->progress = state->progress;
    current->progress.peer = *state->peer_name ? state->peer_name : current->peer->name;
    const pleach_sync_options *options = current->options;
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
        if (state->greeted && !remembered && !pl_peer_is_self(current->store, current->peer)) {
            PL_TRY(pl_peer_remember(current->store, current->peer->key, current->peer->address));
            remembered = true;
        }
        bool go_on = !state->greeted || tell_progress(current, state, result != NULL);
        if (result) return pl_failure_raise(result);
        if (!go_on) return PL_FAIL(PLEACH_ECANCELLED, "the sync was cancelled");
    }
}

static pleach_status pay_visit(visit *current)
{
    pl_dialler_options options = {.once = true,
                                  .invitation = current->invitation,
                                  .timeout_ms = current->options->timeout_ms};
    pl_loop *loop = NULL;
    pl_dialler *dialler = NULL;
    pl_failure outcome;
    pleach_status status = pl_loop_new(&loop, current->store, NULL, NULL);
    if (status == PLEACH_OK) status = pl_hub_track_presence(loop->hub, false);
    if (status == PLEACH_OK) status = pl_dialler_new(&dialler, loop, current->peer, &options);
    if (status == PLEACH_OK) status = run_to_end(current, loop, dialler);
    pl_failure_keep(&outcome, status);
    pl_dialler_free(dialler);
    pl_loop_free(loop);
    return pl_failure_raise(&outcome);
}

typedef struct tour {
    pleach *store;
    const pleach_sync_options *options;
    pl_failure failure; /* The first one's status, and every one's message. */
} tour;

/* Leaves in `peers` those that were reached, and returns how many of them lack what a later one
 * brought. */
static size_t visit_each(tour *all, pl_peer *peers, size_t count)
{
    size_t reached = 0, behind = 0;
    for (size_t i = 0; i < count; i++) {
        visit current = {.store = all->store, .options = all->options, .peer = &peers[i]};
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

static pleach_status sync_with_all(pleach *store, const pleach_sync_options *options)
{
    tour all = {.store = store, .options = options};
    pl_peer *peers;
    size_t count;
    PL_TRY(pl_peers_remembered(&peers, &count, store));
    size_t behind = visit_each(&all, peers, count);
    (void)visit_each(&all, peers, behind);
    free(peers);
    if (count == 0)
        return PL_FAIL(PLEACH_ENOTFOUND, "no peer's address is remembered: give NAME@HOST:PORT");
    return pl_failure_raise(&all.failure);
}

static pleach_status prepare(pleach_sync_options *options, pleach *store,
                             const pleach_sync_options *given)
{
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_options_read(options, sizeof *options, given));
    return pleach_flush(store); /* Only durable commits are sent. */
}

pleach_status pleach_sync(pleach *store, const char *peer, const pleach_sync_options *given)
{
    pleach_sync_options options = PLEACH_SYNC_OPTIONS_INIT;
    pl_named_address named;
    pl_peer found;
    PL_TRY(prepare(&options, store, given));
    if (!peer) return sync_with_all(store, &options);
    PL_TRY(pl_named_address_parse(&named, peer));
    PL_TRY(pl_named_address_find(&found, store, &named));
    return pay_visit(&(visit){.store = store, .options = &options, .peer = &found});
}

pleach_status pleach_join(pleach *store, const char *ticket, const pleach_sync_options *given)
{
    pleach_sync_options options = PLEACH_SYNC_OPTIONS_INIT;
    pl_ticket decoded;
    PL_TRY(prepare(&options, store, given));
    if (!ticket) return PL_FAIL(PLEACH_EINVAL, "pleach_join() needs a ticket");
    pleach_status status = pl_ticket_decode(&decoded, ticket);
    if (status == PLEACH_OK)
        status = pay_visit(&(visit){store, &options, &decoded.inviter, &decoded.invitation, {0}});
    sodium_memzero(&decoded, sizeof decoded);
    return status;
}
