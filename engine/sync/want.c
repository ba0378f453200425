/* Asking for what is lacking. Only the asker can tell a peer that is ahead from one on a fork, or
 * know that it needs a snapshot, so the sender never guesses. */
#include "engine/sync/session.h"

#define COMMITS PL__WIRE__WANT__KIND__COMMITS
#define MANIFEST PL__WIRE__WANT__KIND__MANIFEST
#define OBJECTS PL__WIRE__WANT__KIND__OBJECTS
#define HISTORY PL__WIRE__WANT__KIND__HISTORY

static void open_request(pl_requests *requests, Pl__Wire__Want__Kind kind)
{
    requests->open = kind;
    requests->owes_want = true;
}

static void close_request(pl_session *session)
{
    session->requests.open = 0;
    session->inflow.answered = false;
    if (session->hub->asking == session) session->hub->asking = NULL;
}

pleach_status pl_requests_may_defer(pl_session *session, pleach_status status)
{
    pl_requests *requests = &session->requests;
    if (status != PLEACH_ECOLLECTED || session->peer_sends_only) return status;
    requests->is_deferring = true;
    return PLEACH_OK;
}

static void end_snapshot(pl_session *session)
{
    pl_requests *requests = &session->requests;
    pl_fetch_dispose(&requests->fetch);
    close_request(session);
    session->state.progress.deferred = requests->needs_snapshot = requests->is_deferring;
    if (!requests->is_deferring) pl_hub_clear_stuck_on_peer(session);
}

/* This is asked even if none is wanted, since it lets the peer give up its snapshot. */
static pleach_status ask_for_history(pl_session *session)
{
    pl_requests *requests = &session->requests;
    pl_fetch *fetch = &requests->fetch;
    fetch->is_needed &= !requests->is_deferring;
    if (fetch->is_needed)
        PL_TRY(pl_store_write(session->store, pl_fetch_start_history, fetch, NULL));
    for (size_t i = 0; i < fetch->manifest.strands.count; i++) {
        pleach_commit_id reached = fetch->is_needed ? fetch->intake.reached.items[i]
                                                    : fetch->manifest.strands.items[i].tip.id;
        if (reached.sequence)
            PL_TRY(PL_PUSH(&requests->unsent, ((pl_mention){.mark.id = reached})));
    }
    open_request(requests, HISTORY);
    return PLEACH_OK;
}

static pleach_status continue_snapshot(pl_session *session)
{
    pl_requests *requests = &session->requests;
    pleach_progress *progress = &session->state.progress;
    session->inflow.answered = false;
    if (requests->is_deferring) return ask_for_history(session);
    PL_TRY(pl_fetch_next(&requests->objects, &requests->fetch,
                         pl_inflow_most_objects(&session->inflow)));
    progress->rows_received = progress->rows_to_receive = requests->fetch.manifest.rows;
    if (!requests->objects.count) return ask_for_history(session);
    if (requests->fetch.rows < progress->rows_received)
        progress->rows_received = requests->fetch.rows;
    open_request(requests, OBJECTS);
    return PLEACH_OK;
}

pleach_status pl_requests_store(pl_session *session)
{
    Pl__Wire__Want__Kind open = session->requests.open;
    if (!session->inflow.answered || open == COMMITS) return PLEACH_OK;
    if (open != HISTORY) return continue_snapshot(session);
    PL_TRY(pl_requests_may_defer(session, pl_fetch_finish(&session->requests.fetch, session->store,
                                                          &session->state.progress)));
    end_snapshot(session);
    return PLEACH_OK;
}

pleach_status pl_requests_update(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_requests *requests = &session->requests;
    bool has_all = true;
    if (!session->inflow.answered) return PLEACH_OK;
    PL_TRY(pl_holdings_confirm(turn, &requests->wanted));
    for (size_t i = 0; i < requests->wanted.count; i++)
        has_all &= requests->wanted.items[i].is_here;
    if (!has_all && !requests->needs_snapshot && !session->holdings.has_lacked_cuts)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer did not send the commits that it announced");
    close_request(session);
    session->state.progress.to_receive = session->state.progress.received;
    session->holdings.caught_up |= has_all;
    return PLEACH_OK;
}

static pleach_status ask_for_commits(pl_session *session)
{
    pl_requests *requests = &session->requests;
    const pl_mentions *theirs = &session->holdings.theirs;
    requests->wanted.count = 0;
    for (size_t i = 0; i < theirs->count; i++) {
        const pleach_commit_id *tip = &theirs->items[i].mark.id;
        uint64_t held = pl_version_reach(&session->hub->version, (pl_place){tip->writer, 0, 0});
        if (theirs->items[i].is_here) continue;
        if (tip->sequence > held) session->state.progress.to_receive += tip->sequence - held;
        PL_TRY(PL_PUSH(&requests->wanted, theirs->items[i]));
        PL_TRY(PL_PUSH(&requests->unsent, theirs->items[i]));
    }
    open_request(requests, COMMITS);
    return PLEACH_OK;
}

/* Two copies of one device have one key. */
static pl_precedence find_precedence(const pl_session *session)
{
    if (session->peer_sends_only) return PL_SOLE;
    if (!session->peer_is_current) return PL_IF_BEHIND;
    int order = memcmp(session->store->identity.curve_key, session->peer_key, PL_CURVE_KEY_SIZE);
    return (order ? order < 0 : session->options.dialled) ? PL_FIRST : PL_SECOND;
}

/* Of two states the lower hash stands, so that a whole group comes to rest on one. */
static bool must_heal(const pl_turn *turn)
{
    const pl_session *session = turn->session;
    const pl_holdings *holdings = &session->holdings;
    return holdings->differs && session->requests.healed_at != holdings->haves_heard &&
           (session->peer_sends_only ||
            memcmp(&holdings->their_state, &turn->view->head.root, sizeof(pl_id)) < 0);
}

static pleach_status choose_request(pl_turn *turn)
{
    pl_session *session = turn->session;
    const pl_holdings *holdings = &session->holdings;
    pl_requests *requests = &session->requests;
    /* The rest of a push builds on the commit that was passed over, and is not announced yet. */
    if (!holdings->lacks_tips && !session->inflow.goes_on)
        session->state.progress.deferred = requests->needs_snapshot = requests->is_deferring =
            false;
    if (holdings->haves_heard && !holdings->lacks_tips && !requests->needs_snapshot)
        pl_hub_clear_stuck_on_peer(session);
    if (requests->is_deferring && requests->asked_at == holdings->haves_heard) return PLEACH_OK;
    if (!holdings->lacks_tips && !must_heal(turn)) return PLEACH_OK;
    /* The peer works out what is lacking from the Have, so that goes first. */
    if (holdings->owes_have || pl_outflow_is_pushing(&session->outflow)) return PLEACH_OK;
    requests->is_waiting = !pl_hub_start_asking(session, turn->now);
    if (requests->is_waiting) return PLEACH_OK;
    const pl_stuck_peer *stuck = pl_hub_stuck_on_peer(session);
    requests->needs_snapshot |= holdings->lacks_tips && stuck;
    if (turn->view->head.commits && holdings->lacks_tips && !holdings->lacks_cuts &&
        !requests->needs_snapshot)
        return ask_for_commits(session);
    requests->is_deferring = false;
    requests->asked_at = holdings->haves_heard;
    if (holdings->differs) requests->healed_at = holdings->haves_heard;
    requests->fetch =
        (pl_fetch){&session->sender, find_precedence(session), requests->needs_snapshot,
                   .install.has_diverged = stuck && stuck->has_misfit};
    open_request(requests, MANIFEST);
    return PLEACH_OK;
}

pleach_status pl_requests_say(pl_turn *turn)
{
    pl_requests *requests = &turn->session->requests;
    requests->is_waiting = false;
    if (!requests->open && !turn->session->options.send_only) PL_TRY(choose_request(turn));
    if (!requests->owes_want) return PLEACH_OK;
    Pl__Wire__Want *want = pl_message_part(&turn->message, &pl__wire__want__descriptor);
    if (!want) return PL_NO_MEMORY();
    PL_TRY(pl_message_take_marks(&want->marks, &want->n_marks, &turn->message, &requests->unsent));
    want->kind = requests->open;
    want->has_objects = requests->open == OBJECTS;
    want->objects = pl_to_wire(requests->objects.items, requests->objects.count * sizeof(pl_id));
    want->has_more = want->more = requests->owes_want = requests->unsent.count > 0;
    turn->message.envelope.want = want;
    return PLEACH_OK;
}
