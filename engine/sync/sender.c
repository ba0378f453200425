#include "engine/sync/session_private.h"

pleach_status pl_sender_hear(pl_session *session, const Pl__Wire__Envelope *envelope, uint64_t now)
{
    pl_sender *sender = &session->sender;
    const Pl__Wire__Want *want = envelope->want;
    if (envelope->has_credit && envelope->credit > sender->pace.sent)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer credits more than was sent");
    uint64_t given_at = now;
    if (envelope->has_credit_ms && envelope->credit_ms < now - sender->hello_said_at)
        given_at = sender->hello_said_at + envelope->credit_ms;
    pl_pace_credit(&sender->pace, envelope->credit, given_at, now);
    if (!want) return PLEACH_OK;
    if (sender->asked || (sender->is_active && sender->answering))
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer asks again before it has its answer");
    if (!want->more) sender->asked = want->kind;
    PL_TRY(pl_resume_hear(session, want));
    PL_TRY(pl_buf_assign(&sender->asked_objects, pl_from_wire(want->objects)));
    return pl_message_read_stubs(&sender->asked_stubs, want->stubs, want->n_stubs);
}

/* Whether all that is new is this device's, and the peer has, or is getting, all the rest. */
static bool can_push(const pl_session *session)
{
    const pl_hub *hub = session->hub;
    const pl_haves *haves = &session->haves;
    bool has_new = false;
    if (!haves->has_announced || haves->owes_have || session->peer_sends_only ||
        session->rooms.given)
        return false;
    for (size_t i = 0; i < hub->chains.count; i++) {
        const pl_chain *chain = &hub->chains.items[i];
        pl_place tip = pl_chain_place(chain, chain->shared.id.sequence), announced = tip;
        if (pl_version_has(&haves->confirmed, tip)) continue;
        announced.sequence = pl_version_reach(&haves->announced, tip);
        if (chain->cut.id.sequence > announced.sequence ||
            (!pl_version_has(&haves->confirmed, announced) &&
             !pl_version_has(&session->sender.pushed, announced)))
            return false;
        if (announced.sequence == tip.sequence) continue;
        if (!pl_device_equal(&chain->device, &pl_store_identity(hub->store)->device)) return false;
        has_new = true;
    }
    return has_new;
}

static pleach_status start(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_sender *sender = &session->sender;
    sender->is_active = true;
    sender->answering = sender->asked;
    sender->asked = 0;
    if (!sender->answering) {
        PL_TRY(pl_version_unite(&sender->pushed, &session->haves.confirmed));
        return pl_answer_start_commits(tick, &sender->pushed, &session->hub->version);
    }
    /* A link that takes the largest window is faster than compressing is worth. */
    sender->compresses =
        session->peer_is_current && session->options.peer_key && sender->pace.window < PL_WINDOW;
    pleach_status rc = pl_answer_start(tick);
    sender->asked_stubs.count = 0;
    return rc;
}

static pleach_status fill_stream(pl_session *session)
{
    pl_sender *sender = &session->sender;
    pl_buf *stream = &sender->stream;
    pl_bytes unsent = pl_bytes_after(pl_buf_bytes(stream), sender->stream_at);
    if (unsent.size >= sender->pace.piece_size) return PLEACH_OK;
    if (unsent.size) memmove(stream->data, unsent.data, unsent.size);
    stream->size = unsent.size;
    sender->stream_at = 0;
    while (stream->size < sender->pace.piece_size && pl_answer_has_more(sender))
        PL_TRY(pl_answer_add_next(session));
    return PLEACH_OK;
}

/* A peer of the first release credits only once for each MiB. One that is in the middle of a stream
 * of its own has its credits wait behind that, and the side with the smaller window would starve.
 */
static bool credit_is_prompt(const pl_session *session)
{
    return session->peer_is_current && !session->receiver.goes_on;
}

pleach_status pl_sender_say(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_sender *sender = &session->sender;
    if (!sender->is_active) {
        pl_buf_dispose(&sender->stream);
        sender->stream_at = 0;
        /* An answer leaves out what is collected, so the peer must hear of that first. */
        if (sender->asked ? pl_haves_owe_cuts(session) : !can_push(session)) return PLEACH_OK;
        PL_TRY(start(tick));
    }
    pl_pace *pace = &sender->pace;
    pace->is_unpaced = !credit_is_prompt(session);
    if (!pl_pace_has_room(pace)) return PLEACH_OK;
    PL_TRY(fill_stream(session));
    Pl__Wire__Data *data = pl_message_part(&tick->message, &pl__wire__data__descriptor);
    if (!data) return PL_NO_MEMORY();
    pl_bytes piece = pl_bytes_after(pl_buf_bytes(&sender->stream), sender->stream_at);
    if (piece.size > pace->piece_size) piece.size = pace->piece_size;
    data->piece = pl_to_wire(piece.data, piece.size);
    sender->stream_at += piece.size;
    data->has_asks_credit = data->asks_credit = pl_pace_send(pace, piece.size, tick->now);
    tick->message.envelope.data = data;
    if (sender->stream_at < sender->stream.size || pl_answer_has_more(sender)) return PLEACH_OK;
    data->has_answered = data->answered = sender->answering != 0;
    sender->is_active = false;
    pl_view_release(sender->view);
    sender->view = NULL;
    return PLEACH_OK;
}
