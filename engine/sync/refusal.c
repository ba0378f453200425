#include "engine/sync/refusal.h"

#include "engine/sync/session_private.h"

pleach_status pl_refusal_note(pl_session *session, pleach_status status)
{
    pl_refusals *refusals = &session->refusals;
    if (status == PLEACH_EPROTOCOL && refusals->is_refusing) return PLEACH_OK;
    if (status != PLEACH_EREFUSED || !session->source.role) return status;
    if (!refusals->is_refusing) pl_failure_keep(&session->state.refusal, status);
    refusals->owes_notice |= !refusals->is_refusing;
    refusals->is_refusing = true;
    refusals->haves_heard = session->haves.haves_heard;
    return PLEACH_OK;
}

void pl_refusal_end(pl_session *session)
{
    pl_refusals *refusals = &session->refusals;
    refusals->owes_notice |= refusals->is_refusing;
    refusals->is_refusing = false;
    if (!refusals->is_refused) session->state.refusal.status = PLEACH_OK;
}

void pl_refusal_hear(pl_session *session, const Pl__Wire__Envelope *envelope)
{
    pl_bytes reason = pl_from_wire(envelope->refusal);
    if (!envelope->has_refusal) return;
    session->refusals.is_refused = reason.size != 0;
    if (session->refusals.is_refusing) return;
    pl_failure_keep(
        &session->state.refusal,
        reason.size ? PL_FAIL(PLEACH_EREFUSED, "the peer refused: %.*s",
                              reason.size < PL_MESSAGE_SIZE ? (int)reason.size : PL_MESSAGE_SIZE,
                              (const char *)reason.data)
                    : PLEACH_OK);
}

void pl_refusal_say(pl_tick *tick)
{
    pl_refusals *refusals = &tick->session->refusals;
    const char *reason = refusals->is_refusing ? tick->session->state.refusal.message : "";
    if (!refusals->owes_notice) return;
    tick->message.envelope.refusal = pl_to_wire(reason, strlen(reason));
    tick->message.envelope.has_refusal = tick->message.has_content = true;
    refusals->owes_notice = false;
}
