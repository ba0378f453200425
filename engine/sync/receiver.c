#include "engine/records/import.h"
#include "engine/sync/session_private.h"

#define MOST_HELD ((size_t)64 << 20)

pleach_status pl_receiver_hear(pl_session *session, const Pl__Wire__Data *data, uint64_t now)
{
    pl_receiver *receiver = &session->receiver;
    receiver->streamed += data->piece.len;
    if (session->options.send_only ||
        receiver->streamed - receiver->credited > PL_WINDOW + PL_PIECE_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer sends more than it has credit for");
    if (data->answered && (!session->wants.open || receiver->answered))
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer answers what was not asked");
    /* A long push would come a second time if another peer were asked for it meanwhile. */
    if (!session->hub->asking && !session->wants.open && data->piece.len >= PL_LEAST_PIECE_SIZE)
        (void)pl_hub_start_asking(session, now);
    pl_hub_note_progress(session, data->piece.len, now);
    pl_pace_credit(&receiver->want_pace, receiver->want_pace.sent, now, now);
    receiver->owes_credit |= data->asks_credit != 0;
    receiver->answered |= data->answered != 0;
    receiver->goes_on = !data->answered;
    receiver->has_new = true;
    pl_buf_put_bytes(&receiver->stream, pl_from_wire(data->piece));
    return pl_buf_status(&receiver->stream);
}

static bool awaits_more(const pl_session *session, size_t held)
{
    return session->receiver.goes_on && session->wants.open && held < MOST_HELD;
}

static pleach_status import(pl_session *session, pl_bytes *stream)
{
    pl_importer importer = {session->store, &session->source, &session->wants.fetch,
                            .commits = &session->state.progress.received,
                            .has_refused = session->refusals.is_refusing};
    return pl_import(&importer, stream);
}

/* Where the sender has merged or collected what this store cannot do without, its state transfer
 * takes the place of the commits. */
static pleach_status store_runs(pl_session *session, pl_bytes *stream)
{
    pl_wants *wants = &session->wants;
    pl_bytes skipped;
    bool is_behind = false;
    if (wants->needs_transfer) return pl_record_take(&skipped, stream);
    pleach_status rc = import(session, stream);
    session->receiver.is_holding = rc == PLEACH_EREFUSED && session->source.role == PLEACH_READER &&
                                   awaits_more(session, stream->size);
    if (session->receiver.is_holding) return PLEACH_OK;
    if (rc == PLEACH_EPROTOCOL) PL_TRY(pl_haves_are_behind(&is_behind, session));
    wants->needs_transfer = rc == PLEACH_ECOLLECTED || rc == PLEACH_EDIVERGED;
    if (wants->needs_transfer) PL_TRY(pl_hub_set_stuck_on_peer(session, rc == PLEACH_EDIVERGED));
    if (rc == PLEACH_OK) return rc;
    if (!wants->needs_transfer && !is_behind) PL_TRY(pl_refusal_note(session, rc));
    return pl_record_take(&skipped, stream);
}

static bool was_asked_for(const pl_wants *wants, pl_record_kind kind)
{
    if (wants->open == PL__WIRE__WANT__KIND__MANIFEST) return kind == PL_RECORD_MANIFEST;
    if (wants->open == PL__WIRE__WANT__KIND__OBJECTS)
        return kind == PL_RECORD_OBJECT || kind == PL_RECORD_COMPRESSED_OBJECT;
    return wants->open == PL__WIRE__WANT__KIND__HISTORY && kind == PL_RECORD_OLD_RUN &&
           wants->fetch.is_needed;
}

static pleach_status store_records(pl_session *session, pl_record_kind kind, pl_bytes *stream)
{
    pl_bytes skipped;
    if (kind == PL_RECORD_RUN) return store_runs(session, stream);
    if (kind == PL_RECORD_ADVICE) return pl_advice_take(session, stream);
    if (!was_asked_for(&session->wants, kind))
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer sends a record that was not asked for");
    pleach_status rc = import(session, stream);
    if (rc == PLEACH_OK) return rc;
    PL_TRY(pl_wants_may_defer(session, rc));
    return pl_record_take(&skipped, stream);
}

static pleach_status expand(pl_session *session, pl_bytes record, pl_bytes rest)
{
    pl_buf expanded = {0};
    pleach_status rc = pl_resume_expand(&expanded, session, pl_bytes_after(record, 1), rest);
    if (rc != PLEACH_OK) pl_buf_dispose(&expanded);
    pl_buf_dispose(&session->receiver.stream);
    session->receiver.stream = expanded;
    return rc;
}

pleach_status pl_receiver_store(pl_session *session)
{
    pl_buf *stream = &session->receiver.stream;
    pleach_progress *progress = &session->state.progress;
    pl_bytes left = pl_buf_bytes(stream);
    if (session->hub->asking == session && !session->wants.open && !session->receiver.goes_on)
        session->hub->asking = NULL;
    if (!session->receiver.has_new ||
        (session->receiver.is_holding && awaits_more(session, stream->size)))
        return PLEACH_OK;
    session->receiver.has_new = session->receiver.is_holding = false;
    while (!session->receiver.is_holding) {
        pl_bytes record, ahead = left;
        PL_TRY(pl_record_take(&record, &ahead));
        if (!record.size) break;
        if (record.data[0] == PL_RECORD_RESUME) {
            PL_TRY(expand(session, record, ahead));
            left = pl_buf_bytes(stream);
            continue;
        }
        pl_resume_make_room(session);
        PL_TRY(pl_resume_finish(session, store_records(session, record.data[0], &left)));
    }
    if (progress->to_receive < progress->received) progress->to_receive = progress->received;
    if (!left.size)
        pl_buf_dispose(stream);
    else if (left.size < stream->size)
        memmove(stream->data, left.data, stream->size = left.size);
    return PLEACH_OK;
}

void pl_receiver_say(pl_tick *tick)
{
    pl_receiver *receiver = &tick->session->receiver;
    const Pl__Wire__Want *want = tick->message.envelope.want;
    if (want && want->has_objects)
        (void)pl_pace_send(&receiver->want_pace, want->objects.len, tick->now);
    uint64_t uncredited = receiver->streamed - receiver->credited;
    tick->message.has_content |= receiver->owes_credit || uncredited >= PL_WINDOW / 4;
    receiver->owes_credit = false;
    if (!tick->message.has_content || !uncredited) return;
    tick->message.envelope.has_credit = tick->message.envelope.has_credit_ms = true;
    tick->message.envelope.credit_ms = tick->now - receiver->hello_heard_at;
    tick->message.envelope.credit = receiver->credited = receiver->streamed;
}

size_t pl_receiver_most_objects(const pl_receiver *receiver)
{
    return receiver->want_pace.window / sizeof(pl_id) + 1;
}
