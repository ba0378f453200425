#include "engine/sync/session_private.h"

#define COMMITS PL__WIRE__WANT__KIND__COMMITS
#define MANIFEST PL__WIRE__WANT__KIND__MANIFEST
#define OBJECTS PL__WIRE__WANT__KIND__OBJECTS
#define HISTORY PL__WIRE__WANT__KIND__HISTORY

static void open_request(pl_wants *wants, Pl__Wire__Want__Kind kind)
{
    wants->open = kind;
    wants->owes_want = true;
}

static void close_request(pl_session *session)
{
    session->wants.open = 0;
    session->receiver.answered = false;
    if (session->hub->asking == session) session->hub->asking = NULL;
}

pleach_status pl_wants_may_defer(pl_session *session, pleach_status status)
{
    pl_wants *wants = &session->wants;
    bool can_do_without = wants->fetch.precedence == PL_LAST;
    if (status != PLEACH_ECOLLECTED || (session->peer_sends_only && !can_do_without)) return status;
    session->rooms.refuses_to_skip |= can_do_without;
    wants->is_deferring = true;
    return PLEACH_OK;
}

static void end_transfer(pl_session *session)
{
    pl_wants *wants = &session->wants;
    wants->is_deferring &= wants->fetch.precedence != PL_LAST;
    session->rooms.taken = PL_TAKE_HISTORY;
    pl_fetch_dispose(&wants->fetch);
    close_request(session);
    session->state.progress.deferred = wants->needs_transfer = wants->is_deferring;
    if (!wants->is_deferring) pl_hub_clear_stuck_on_peer(session);
}

/* This is asked even if none is wanted, since it lets the peer give up its state transfer. */
static pleach_status ask_for_history(pl_session *session)
{
    pl_wants *wants = &session->wants;
    pl_fetch *fetch = &wants->fetch;
    fetch->is_needed &= !wants->is_deferring;
    if (fetch->is_needed)
        PL_TRY(pl_store_write(session->store, pl_fetch_start_history, fetch, NULL));
    for (size_t i = 0; i < fetch->manifest.chains.count; i++) {
        pleach_commit_id reached = fetch->is_needed ? fetch->staging.reached.items[i]
                                                    : fetch->manifest.chains.items[i].tip.id;
        if (reached.sequence)
            PL_TRY(PL_PUSH(&wants->unsent, ((pl_peer_commit){.stub.id = reached})));
    }
    open_request(wants, HISTORY);
    return PLEACH_OK;
}

static pleach_status continue_transfer(pl_session *session)
{
    pl_wants *wants = &session->wants;
    pleach_progress *progress = &session->state.progress;
    session->receiver.answered = false;
    if (wants->is_deferring) return ask_for_history(session);
    PL_TRY(pl_fetch_next(&wants->objects, &wants->fetch,
                         pl_receiver_most_objects(&session->receiver)));
    progress->rows_received = progress->rows_to_receive = wants->fetch.manifest.rows;
    if (!wants->objects.count) return ask_for_history(session);
    if (wants->fetch.rows < progress->rows_received) progress->rows_received = wants->fetch.rows;
    open_request(wants, OBJECTS);
    return PLEACH_OK;
}

pleach_status pl_wants_store(pl_session *session)
{
    Pl__Wire__Want__Kind open = session->wants.open;
    if (!session->receiver.answered || open == COMMITS) return PLEACH_OK;
    if (open != HISTORY) return continue_transfer(session);
    pleach_status rc =
        pl_fetch_finish(&session->wants.fetch, session->store, &session->state.progress);
    /* It would wait for ever for the other's resolution. */
    if (rc == PLEACH_ECOLLECTED && session->wants.fetch.precedence == PL_SOLE &&
        !session->peer_sends_only)
        rc = PL_FAIL(PLEACH_EREFUSED, "two readers cannot merge these commits, whose history is "
                                      "collected: each must sync with a writer");
    PL_TRY(rc == PLEACH_EREFUSED ? pl_refusal_note(session, rc) : pl_wants_may_defer(session, rc));
    end_transfer(session);
    return PLEACH_OK;
}

pleach_status pl_wants_update(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_wants *wants = &session->wants;
    bool has_all = true;
    if (!session->receiver.answered) return PLEACH_OK;
    PL_TRY(pl_haves_confirm(tick, &wants->wanted));
    for (size_t i = 0; i < wants->wanted.count; i++)
        has_all &= wants->wanted.items[i].is_here;
    if (!has_all && !wants->needs_transfer && !session->haves.has_lacked_cuts &&
        !session->refusals.is_refusing)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer did not send the commits that it announced");
    close_request(session);
    session->state.progress.to_receive = session->state.progress.received;
    session->haves.caught_up |= has_all;
    return PLEACH_OK;
}

static pleach_status ask_for_commits(pl_session *session)
{
    pl_wants *wants = &session->wants;
    const pl_peer_commits *theirs = &session->haves.theirs;
    wants->wanted.count = 0;
    for (size_t i = 0; i < theirs->count; i++) {
        const pleach_commit_id *tip = &theirs->items[i].stub.id;
        uint64_t held = pl_version_reach(&session->hub->version, (pl_place){tip->writer, 0, 0});
        if (theirs->items[i].is_here) continue;
        if (tip->sequence > held) session->state.progress.to_receive += tip->sequence - held;
        PL_TRY(PL_PUSH(&wants->wanted, theirs->items[i]));
        PL_TRY(PL_PUSH(&wants->unsent, theirs->items[i]));
    }
    open_request(wants, COMMITS);
    return PLEACH_OK;
}

/* Two copies of one device have one key. */
static pl_precedence find_precedence(const pl_session *session)
{
    if (session->rooms.taken == PL_FAR_BEHIND) return PL_LAST;
    if (session->peer_sends_only || session->haves.is_reader) return PL_SOLE;
    if (!session->peer_is_current) return PL_IF_BEHIND;
    int order =
        memcmp(pl_store_identity(session->store)->curve_key, session->peer_key, PL_CURVE_KEY_SIZE);
    return (order ? order < 0 : session->options.dialled) ? PL_FIRST : PL_SECOND;
}

/* Of two states the lower hash stands, so that a whole group comes to rest on one. */
static bool must_heal(const pl_tick *tick)
{
    const pl_session *session = tick->session;
    const pl_haves *haves = &session->haves;
    return haves->differs && session->wants.healed_at != haves->haves_heard &&
           (session->peer_sends_only ||
            memcmp(&haves->their_state, &tick->view->target.root, sizeof(pl_id)) < 0);
}

static pleach_status choose_request(pl_tick *tick)
{
    pl_session *session = tick->session;
    const pl_haves *haves = &session->haves;
    pl_wants *wants = &session->wants;
    /* The rest of a push builds on the commit that was passed over, and is not announced yet. */
    if (!haves->lacks_tips && !session->receiver.goes_on)
        session->state.progress.deferred = wants->needs_transfer = wants->is_deferring = false;
    if (!wants->needs_transfer) session->rooms.taken = PL_TAKE_HISTORY;
    if (haves->haves_heard && !haves->lacks_tips && !wants->needs_transfer)
        pl_hub_clear_stuck_on_peer(session);
    if (wants->is_deferring && wants->asked_at == haves->haves_heard) return PLEACH_OK;
    if (haves->haves_heard != session->refusals.haves_heard && !haves->lacks_tips &&
        !haves->differs)
        pl_refusal_end(session);
    if (session->refusals.is_refusing && session->refusals.haves_heard == haves->haves_heard)
        return PLEACH_OK;
    if (!haves->lacks_tips && !must_heal(tick)) return PLEACH_OK;
    /* The peer works out what is lacking from the Have, so that goes first. */
    if (haves->owes_have || pl_sender_is_pushing(&session->sender)) return PLEACH_OK;
    /* A state that has this store's own commits needs no history to merge with them. */
    if (session->rooms.taken && (session->sender.is_active || session->sender.asked))
        return PLEACH_OK;
    wants->is_waiting = !pl_hub_start_asking(session, tick->now);
    if (wants->is_waiting) return PLEACH_OK;
    const pl_stuck_peer *stuck = pl_hub_stuck_on_peer(session);
    wants->needs_transfer |= haves->lacks_tips && stuck;
    if (tick->view->target.commits && haves->lacks_tips && !haves->lacks_cuts &&
        !wants->needs_transfer)
        return ask_for_commits(session);
    wants->is_deferring = false;
    wants->asked_at = haves->haves_heard;
    if (haves->differs) wants->healed_at = haves->haves_heard;
    wants->fetch = (pl_fetch){&session->source, find_precedence(session), wants->needs_transfer,
                              .install.has_diverged = stuck && stuck->has_misfit};
    open_request(wants, MANIFEST);
    return PLEACH_OK;
}

pleach_status pl_wants_say(pl_tick *tick)
{
    pl_wants *wants = &tick->session->wants;
    wants->is_waiting = false;
    if (!wants->open && !tick->session->options.send_only) PL_TRY(choose_request(tick));
    if (!wants->owes_want) return PLEACH_OK;
    Pl__Wire__Want *want = pl_message_part(&tick->message, &pl__wire__want__descriptor);
    if (!want) return PL_NO_MEMORY();
    PL_TRY(pl_message_take_stubs(&want->stubs, &want->n_stubs, &tick->message, &wants->unsent));
    want->kind = wants->open;
    want->has_objects = wants->open == OBJECTS;
    want->objects = pl_to_wire(wants->objects.items, wants->objects.count * sizeof(pl_id));
    want->has_more = want->more = wants->owes_want = wants->unsent.count > 0;
    tick->message.envelope.want = want;
    return PLEACH_OK;
}
