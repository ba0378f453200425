/* When to send, and how fast. A device pushes its own commits unasked, which saves a round trip.
 * Those of others it only announces, so that each reaches a peer about once, not once per link. */
#include "engine/sync/session.h"

pleach_status pl_outflow_hear(pl_session *session, const Pl__Wire__Envelope *envelope, uint64_t now)
{
    pl_outflow *outflow = &session->outflow;
    const Pl__Wire__Want *want = envelope->want;
    if (envelope->has_credit && envelope->credit > outflow->pace.sent)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer credits more than was sent");
    uint64_t given_at = now;
    if (envelope->has_credit_ms && envelope->credit_ms < now - outflow->hello_said_at)
        given_at = outflow->hello_said_at + envelope->credit_ms;
    pl_pace_credit(&outflow->pace, envelope->credit, given_at, now);
    if (!want) return PLEACH_OK;
    if (outflow->asked || (outflow->is_active && outflow->answering))
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer asks again before it has its answer");
    if (!want->more) outflow->asked = want->kind;
    PL_TRY(pl_resume_hear(session, want));
    PL_TRY(pl_buf_assign(&outflow->asked_objects, pl_from_wire(want->objects)));
    return pl_message_read_marks(&outflow->asked_marks, want->marks, want->n_marks);
}

/* Whether all that is new is this device's, and the peer has, or is getting, all the rest. */
static bool can_push(const pl_session *session)
{
    const pl_hub *hub = session->hub;
    const pl_holdings *holdings = &session->holdings;
    bool has_new = false;
    if (!holdings->has_announced || holdings->owes_have || session->peer_sends_only) return false;
    for (size_t i = 0; i < hub->strands.count; i++) {
        const pl_strand *strand = &hub->strands.items[i];
        pl_place tip = pl_strand_place(strand, strand->shared.id.sequence), announced = tip;
        if (pl_version_has(&holdings->confirmed, tip)) continue;
        announced.sequence = pl_version_reach(&holdings->announced, tip);
        if (strand->cut.id.sequence > announced.sequence ||
            (!pl_version_has(&holdings->confirmed, announced) &&
             !pl_version_has(&session->outflow.pushed, announced)))
            return false;
        if (announced.sequence == tip.sequence) continue;
        if (!pl_device_equal(&strand->device, &hub->store->identity.device)) return false;
        has_new = true;
    }
    return has_new;
}

static pleach_status start(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_outflow *outflow = &session->outflow;
    outflow->is_active = true;
    outflow->answering = outflow->asked;
    outflow->asked = 0;
    if (!outflow->answering) {
        PL_TRY(pl_version_unite(&outflow->pushed, &session->holdings.confirmed));
        return pl_records_start_commits(turn, &outflow->pushed, &session->hub->version);
    }
    /* A link that takes the largest window is faster than compressing is worth. */
    outflow->compresses =
        session->peer_is_current && session->options.peer_key && outflow->pace.window < PL_WINDOW;
    pleach_status rc = pl_records_start_answer(turn);
    outflow->asked_marks.count = 0;
    return rc;
}

static pleach_status fill_stream(pl_session *session)
{
    pl_outflow *outflow = &session->outflow;
    pl_buf *stream = &outflow->stream;
    pl_bytes unsent = pl_bytes_after(pl_buf_bytes(stream), outflow->stream_at);
    if (unsent.size >= outflow->pace.piece_size) return PLEACH_OK;
    if (unsent.size) memmove(stream->data, unsent.data, unsent.size);
    stream->size = unsent.size;
    outflow->stream_at = 0;
    while (stream->size < outflow->pace.piece_size && pl_records_are_left(outflow))
        PL_TRY(pl_records_add_next(session));
    return PLEACH_OK;
}

/* A peer of the first release credits only once for each MiB. One that is in the middle of a stream
 * of its own has its credits wait behind that, and the side with the smaller window would starve.
 */
static bool credit_is_prompt(const pl_session *session)
{
    return session->peer_is_current && !session->inflow.goes_on;
}

pleach_status pl_outflow_say(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_outflow *outflow = &session->outflow;
    if (!outflow->is_active) {
        pl_buf_dispose(&outflow->stream);
        outflow->stream_at = 0;
        /* An answer leaves out what is collected, so the peer must hear of that first. */
        if (outflow->asked ? pl_holdings_owe_cuts(session) : !can_push(session)) return PLEACH_OK;
        PL_TRY(start(turn));
    }
    pl_pace *pace = &outflow->pace;
    pace->is_unpaced = !credit_is_prompt(session);
    if (!pl_pace_has_room(pace)) return PLEACH_OK;
    PL_TRY(fill_stream(session));
    Pl__Wire__Data *data = pl_message_part(&turn->message, &pl__wire__data__descriptor);
    if (!data) return PL_NO_MEMORY();
    pl_bytes piece = pl_bytes_after(pl_buf_bytes(&outflow->stream), outflow->stream_at);
    if (piece.size > pace->piece_size) piece.size = pace->piece_size;
    data->piece = pl_to_wire(piece.data, piece.size);
    outflow->stream_at += piece.size;
    data->has_asks_credit = data->asks_credit = pl_pace_send(pace, piece.size, turn->now);
    turn->message.envelope.data = data;
    if (outflow->stream_at < outflow->stream.size || pl_records_are_left(outflow)) return PLEACH_OK;
    data->has_answered = data->answered = outflow->answering != 0;
    outflow->is_active = false;
    pl_view_release(outflow->view);
    outflow->view = NULL;
    return PLEACH_OK;
}
