/* Sending commits. A device pushes its own unasked, which saves a round trip. Those of others it
 * only announces, so that a commit reaches each peer about once, not once on every link. */
#include "engine/session.h"

pleach_status pl_outflow_hear(pl_session *session, const Pl__Wire__Envelope *envelope)
{
    pl_outflow *outflow = &session->outflow;
    if (envelope->has_credit && envelope->credit > outflow->streamed)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer credits more than was sent");
    if (envelope->credit > outflow->credit) outflow->credit = envelope->credit;
    if (!envelope->want) return PLEACH_OK;
    if (outflow->is_asked || outflow->activity == PL_ANSWERING)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer asks again before it has its answer");
    outflow->is_asked = !envelope->want->more;
    return pl_message_read_ids(&outflow->asked, envelope->want->tips, envelope->want->n_tips);
}

static pleach_status start(pl_turn *turn, const pl_version *from, const pl_version *to)
{
    pl_outflow *outflow = &turn->session->outflow;
    PL_TRY(pl_walk_start(&outflow->walk, &turn->view->tx, from, to));
    turn->session->state.progress.to_send += outflow->walk.commits;
    for (size_t i = 0; i < to->count; i++)
        PL_TRY(pl_version_raise(&outflow->pushed, to->items[i]));
    return PLEACH_OK;
}

static pleach_status start_answer(pl_turn *turn)
{
    pl_outflow *outflow = &turn->session->outflow;
    pl_version target = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < outflow->asked.count && rc == PLEACH_OK; i++) {
        pl_found found;
        rc = pl_log_find(&found, &turn->view->tx, &outflow->asked.items[i]);
        if (rc == PLEACH_OK && !found.place.sequence)
            rc = PL_FAIL(PLEACH_EPROTOCOL, "the peer asks for a commit that was never announced");
        if (rc == PLEACH_OK) rc = pl_version_raise(&target, found.place);
    }
    if (rc == PLEACH_OK) rc = start(turn, &turn->session->holdings.confirmed, &target);
    pl_version_dispose(&target);
    outflow->asked.count = 0;
    outflow->is_asked = false;
    outflow->activity = PL_ANSWERING;
    return rc;
}

/* Whether all that is new is this device's, and the peer has, or is getting, all the rest. */
static bool can_push(const pl_session *session)
{
    const pl_hub *hub = session->hub;
    const pl_holdings *holdings = &session->holdings;
    bool has_new = false;
    if (!holdings->has_announced || holdings->owes_have || session->peer_sends_only) return false;
    for (size_t i = 0; i < hub->strands.count; i++) {
        pl_place tip = pl_strand_tip(&hub->strands.items[i]), announced = tip;
        if (pl_version_has(&holdings->confirmed, tip)) continue;
        announced.sequence = pl_version_reach(&holdings->announced, tip);
        if (!pl_version_has(&holdings->confirmed, announced) &&
            !pl_version_has(&session->outflow.pushed, announced))
            return false;
        if (announced.sequence == tip.sequence) continue;
        if (!pl_device_equal(&hub->strands.items[i].device, &hub->store->identity.device))
            return false;
        has_new = true;
    }
    return has_new;
}

static pleach_status start_push(pl_turn *turn)
{
    pl_session *session = turn->session;
    const pl_version *confirmed = &session->holdings.confirmed;
    for (size_t i = 0; i < confirmed->count; i++)
        PL_TRY(pl_version_raise(&session->outflow.pushed, confirmed->items[i]));
    session->outflow.activity = PL_PUSHING;
    return start(turn, &session->outflow.pushed, &session->hub->version);
}

/* A run's signature is on its last commit, so it may be cut at the front only. */
static pleach_status put_rest_of_run(pl_buf *stream, pl_tx *tx, pl_place first)
{
    pl_run run, rest = {0};
    pl_buf record = {0};
    pleach_status rc = pl_log_run(&run, tx, first);
    if (rc == PLEACH_OK) rc = pl_run_extend(&rest, &run, first.sequence - 1);
    if (rc == PLEACH_OK) rc = pl_run_encode(&record, &rest);
    if (rc == PLEACH_OK) pl_buf_put_sized(stream, pl_buf_bytes(&record));
    pl_buf_dispose(&record);
    pl_run_dispose(&rest);
    pl_run_dispose(&run);
    return rc;
}

static pleach_status fill_stream(pl_turn *turn)
{
    pl_outflow *outflow = &turn->session->outflow;
    pl_buf *stream = &outflow->stream;
    pl_tx *tx = &turn->view->tx;
    if (outflow->stream_at < stream->size) return PLEACH_OK;
    stream->size = outflow->stream_at = 0;
    while (stream->size < PL_PIECE_SIZE && outflow->walk.stretches.count) {
        pl_step step;
        pl_bytes record;
        PL_TRY(pl_walk_next(&step, &outflow->walk, tx));
        if (step.whole) {
            PL_TRY(pl_log_record(&record, tx, step.first));
            pl_buf_put_sized(stream, record);
        } else {
            PL_TRY(put_rest_of_run(stream, tx, step.first));
        }
        turn->session->state.progress.sent += step.last - step.first.sequence + 1;
        PL_TRY(pl_buf_status(stream));
    }
    return PLEACH_OK;
}

pleach_status pl_outflow_say(pl_turn *turn)
{
    pl_session *session = turn->session;
    pl_outflow *outflow = &session->outflow;
    if (outflow->activity == PL_IDLE) {
        pl_buf_dispose(&outflow->stream);
        outflow->stream_at = 0;
        if (!outflow->is_asked && !can_push(session)) return PLEACH_OK;
        PL_TRY(outflow->is_asked ? start_answer(turn) : start_push(turn));
    }
    if (outflow->streamed - outflow->credit >= PL_WINDOW) return PLEACH_OK;
    PL_TRY(fill_stream(turn));
    Pl__Wire__Data *data = pl_message_part(&turn->message, &pl__wire__data__descriptor);
    if (!data) return PL_NO_MEMORY();
    pl_bytes piece = pl_bytes_after(pl_buf_bytes(&outflow->stream), outflow->stream_at);
    if (piece.size > PL_PIECE_SIZE) piece.size = PL_PIECE_SIZE;
    data->piece = pl_to_wire(piece.data, piece.size);
    outflow->stream_at += piece.size;
    outflow->streamed += piece.size;
    turn->message.envelope.data = data;
    if (outflow->stream_at < outflow->stream.size || outflow->walk.stretches.count)
        return PLEACH_OK;
    data->has_answered = data->answered = outflow->activity == PL_ANSWERING;
    outflow->activity = PL_IDLE;
    return PLEACH_OK;
}
