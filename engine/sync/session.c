/* A session's life: numbering, time-outs, the order of its parts, and how it ends. */
#include "engine/sync/session_private.h"

#include "engine/gc/collect.h"
#include "engine/records/state_alone.h"

#include <stdlib.h>

pleach_status pl_session_new(pl_session **out, pl_hub *hub, const pl_session_options *options,
                             uint64_t now)
{
    pl_session *session = *out = calloc(1, sizeof *session);
    if (!session) return PL_NO_MEMORY();
    session->hub = hub;
    session->store = hub->store;
    session->options = *options;
    if (options->peer_key)
        session->options.peer_key = memcpy(session->peer_key, options->peer_key, PL_CURVE_KEY_SIZE);
    if (options->invitation)
        session->options.invitation =
            memcpy(&session->invitation, options->invitation, sizeof session->invitation);
    session->source = options->source;
    session->state.progress.peer = session->state.peer_name;
    session->said_at = session->heard_at = now;
    pl_pace_init(&session->sender.pace);
    pl_pace_init(&session->receiver.want_pace);
    pleach_status rc = pl_hello_start(session);
    if (rc != PLEACH_OK) {
        pl_session_free(session);
        *out = NULL;
    }
    return rc;
}

void pl_session_free(pl_session *session)
{
    if (!session) return;
    pl_resume_spool(session, PL_NEVER);
    pl_session_presence_leave(session);
    if (session->hub->asking == session) session->hub->asking = NULL;
    const pl_haves *haves = &session->haves;
    const pl_wants *wants = &session->wants;
    const pl_sender *sender = &session->sender;
    const pl_gossip *gossip = &session->gossip;
    void *owned[] = {
        haves->announced.items,       haves->unsent.items,
        haves->incoming.items,        haves->theirs.items,
        haves->confirmed.items,       wants->wanted.items,
        wants->unsent.items,          wants->objects.items,
        sender->asked_stubs.items,    sender->asked_objects.data,
        haves->announced_cuts.items,  sender->stream.data,
        sender->pushed.items,         gossip->incoming.data,
        gossip->outgoing.data,        gossip->needed.items,
        gossip->told.items,           session->receiver.stream.data,
        session->resume.theirs.items, session->resume.listed.items,
        session->goal.items,          session->packed.data,
        session->proof.data,          session->peer_presence.neighbours.items,
    };
    pl_state_alone_free(sender->alone);
    pl_view_release(sender->view);
    pl_view_release(sender->transfer_view);
    pl_fetch_dispose(&session->wants.fetch);
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    pl_walk_dispose(&session->sender.walk);
    free(session);
}

const pl_session_state *pl_session_state_of(const pl_session *session)
{
    return &session->state;
}

/* A peer of the first release starts an unfinished record again, so only whole ones count. */
static bool has_advanced(const pl_session *session)
{
    const pleach_progress *progress = &session->state.progress;
    const Pl__Wire__Want__Kind manifest = PL__WIRE__WANT__KIND__MANIFEST; /* It does not resume. */
    if (session->peer_is_current)
        return progress->received ||
               (session->receiver.streamed && session->wants.open != manifest) ||
               (session->sender.pace.credited && session->sender.answering != manifest);
    return progress->received || session->wants.fetch.rows ||
           (progress->sent && session->haves.haves_heard > 1);
}

static void end(pl_session *session, pleach_status status)
{
    if (session->state.ended) return;
    session->state.ended = true;
    session->state.has_advanced = has_advanced(session);
    session->owes_bye = !session->peer_left;
    pl_failure_keep(&session->state.failure, status);
    pl_session_presence_leave(session);
    if (session->hub->asking == session) session->hub->asking = NULL;
}

void pl_session_close(pl_session *session)
{
    end(session, PLEACH_OK);
}

void pl_session_fail(pl_session *session, pleach_status status)
{
    end(session, status);
}

/* Whether a failure concerns both sides, rather than being one side's own trouble. */
static bool is_mutual(uint32_t status)
{
    return status == PLEACH_EREFUSED || status == PLEACH_EEXISTS || status == PLEACH_EVERSION ||
           status == PLEACH_EPROTOCOL || status == PLEACH_EDIVERGED || status == PLEACH_ECOLLECTED;
}

static void hear_bye(pl_session *session, const Pl__Wire__Bye *bye)
{
    pleach_status status =
        is_mutual(bye->status) ? (pleach_status)bye->status : PLEACH_EUNREACHABLE;
    int size = bye->reason.len < PL_MESSAGE_SIZE ? (int)bye->reason.len : PL_MESSAGE_SIZE;
    const char *reason = size ? (const char *)bye->reason.data : "";
    if (bye->status != PLEACH_OK)
        pl_explain(status, "the peer %s: %.*s",
                   status == PLEACH_EUNREACHABLE ? "failed" : "refused", size, reason);
    else if (session->options.once && !session->heard_finished)
        pl_explain(status, "the peer left before the sync was complete");
    else
        status = PLEACH_OK;
    pl_failure_keep(&session->peer_failure, status);
    session->peer_left = true;
    session->state.peer_gave_up = bye->status != PLEACH_EUNREACHABLE;
}

static pleach_status hear(pl_session *session, const Pl__Wire__Envelope *envelope, uint64_t now)
{
    if (envelope->number <= session->numbers_heard) return PLEACH_OK;
    if (envelope->bye) {
        hear_bye(session, envelope->bye);
        return PLEACH_OK;
    }
    if (envelope->number != ++session->numbers_heard)
        return PL_FAIL(PLEACH_EUNREACHABLE, "a message was lost");
    session->heard_at = now;
    if (session->state.greeted == (envelope->hello != NULL))
        return PL_FAIL(PLEACH_EPROTOCOL, "a connection must begin with one greeting");
    if (envelope->hello) session->receiver.hello_heard_at = now;
    PL_TRY(envelope->hello ? pl_hello_hear(session, envelope->hello) : pl_hello_authorise(session));
    PL_TRY(pl_session_presence_hear(session, envelope, now));
    pl_clock_sync_hear(session, envelope, now);
    if (envelope->data) PL_TRY(pl_receiver_hear(session, envelope->data, now));
    if (envelope->have) PL_TRY(pl_haves_hear(session, envelope->have));
    pl_room_hear(session, envelope);
    PL_TRY(pl_sender_hear(session, envelope, now));
    PL_TRY(pl_gossip_hear(session, envelope));
    pl_refusal_hear(session, envelope);
    session->owes_finished |= envelope->finish != 0;
    session->heard_finished |= envelope->finished && session->said_finish;
    return PLEACH_OK;
}

void pl_session_receive(pl_session *session, pl_bytes packed, uint64_t now)
{
    pl_message message;
    if (session->state.ended || session->peer_left) return;
    session->state.progress.bytes_received += packed.size;
    pl_message_init(&message);
    pleach_status rc = pl_message_unpack(&message, packed);
    if (rc == PLEACH_OK) rc = hear(session, &message.envelope, now);
    if (rc != PLEACH_OK) end(session, rc);
    pl_message_dispose(&message);
}

void pl_session_note_traffic(pl_session *session, uint64_t last_byte_at, uint64_t slack_ms)
{
    session->slack_ms = slack_ms;
    if (last_byte_at <= session->heard_at) return;
    session->heard_at = last_byte_at;
    pl_hub_note_progress(session, 0, last_byte_at);
}

uint64_t pl_session_silence_ends(const pl_session *session)
{
    return session->heard_at + session->slack_ms +
           (session->state.greeted ? PL_SILENCE_MS : PL_GREETING_MS);
}

static bool has_reached_goal(const pl_session *session)
{
    const pl_haves *haves = &session->haves;
    const pl_wants *wants = &session->wants;
    const pl_refusals *refusals = &session->refusals;
    bool has_all = haves->caught_up && !haves->may_lack_resolution && !haves->differs &&
                   (!wants->open || wants->open == PL__WIRE__WANT__KIND__COMMITS);
    bool gets_no_more =
        !wants->open && (refusals->is_refusing || (refusals->is_refused && wants->is_deferring));
    return (has_all || gets_no_more) && haves->has_announced && !haves->owes_have &&
           (session->peer_sends_only || refusals->is_refused ||
            (refusals->is_refusing ? pl_haves_seem_to_cover(haves, &session->goal)
                                   : pl_version_contains(&haves->confirmed, &session->goal)));
}

/* A last exchange of acknowledgements lets each side know what the other holds. */
static pleach_status say_acks_and_finish(pl_tick *tick)
{
    pl_session *session = tick->session;
    Pl__Wire__Envelope *envelope = &tick->message.envelope;
    session->owes_finish =
        session->options.once && !session->said_finish && has_reached_goal(session);
    PL_TRY(pl_gossip_say(tick));
    if (session->gossip.outgoing.size) return PLEACH_OK;
    envelope->has_finish = envelope->finish = session->owes_finish;
    envelope->has_finished = envelope->finished = session->owes_finished;
    tick->message.has_content |= session->owes_finish || session->owes_finished;
    session->said_finish |= session->owes_finish;
    session->owes_finish = session->owes_finished = false;
    return PLEACH_OK;
}

static pleach_status converse(pl_tick *tick)
{
    pl_session *session = tick->session;
    PL_TRY(pl_hello_authorise(session));
    PL_TRY(pl_view_open(&tick->view, session->store));
    PL_TRY(pl_hello_check_protocol(tick));
    PL_TRY(pl_hub_refresh(session->hub, tick->view));
    PL_TRY(pl_session_presence_update(tick));
    PL_TRY(pl_haves_update(tick));
    PL_TRY(pl_wants_update(tick));
    PL_TRY(pl_sender_say(tick));
    PL_TRY(pl_haves_say(tick));
    PL_TRY(pl_wants_say(tick));
    PL_TRY(pl_room_say(tick));
    PL_TRY(pl_resume_say(tick));
    pl_refusal_say(tick);
    pl_receiver_say(tick);
    if (tick->now >= session->said_at + PL_PING_MS) tick->message.has_content = true;
    PL_TRY(say_acks_and_finish(tick));
    return pl_clock_sync_say(tick);
}

static pleach_status run_tick(pl_tick *tick)
{
    pl_session *session = tick->session;
    PL_TRY(pl_receiver_store(session));
    pl_resume_spool(session, tick->now);
    PL_TRY(pl_wants_store(session));
    PL_TRY(pl_gossip_store(session));
    pl_clock_sync_store(session, tick->now);
    if (session->peer_left || session->heard_finished) {
        session->state.ended_by_peer = !session->heard_finished;
        bool is_refused = session->heard_finished && session->state.refusal.status != PLEACH_OK;
        end(session,
            pl_failure_raise(is_refused ? &session->state.refusal : &session->peer_failure));
        if (session->heard_finished) pl_collect_unless_tended(session->store, SIZE_MAX);
        return PLEACH_OK;
    }
    if (tick->now >= pl_session_silence_ends(session))
        return session->state.greeted
                   ? PL_FAIL(PLEACH_EUNREACHABLE, "the peer has been silent for %u seconds",
                             (unsigned)((PL_SILENCE_MS + session->slack_ms) / 1000))
                   : PL_FAIL(PLEACH_EUNREACHABLE, "the peer did not answer the greeting");
    PL_TRY(pl_hello_say(tick));
    if (session->state.greeted) PL_TRY(converse(tick));
    return pl_session_presence_say(tick);
}

static pleach_status pack(pl_session *session, pl_message *message)
{
    message->envelope.number = session->numbers_said + 1;
    PL_TRY(pl_message_pack(&session->packed, message));
    session->numbers_said++;
    session->state.progress.bytes_sent += session->packed.size;
    return PLEACH_OK;
}

/* A stranger is told why it is turned away, but not of this store's own troubles. */
static bool pack_bye(pl_session *session)
{
    const pl_failure *failure = &session->state.failure;
    Pl__Wire__Bye bye = PL__WIRE__BYE__INIT;
    pl_message message;
    pl_message_init(&message);
    const char *reason = session->state.greeted || is_mutual(failure->status)
                             ? failure->message
                             : "it cannot take the connection now";
    bye.status = failure->status;
    bye.has_reason = failure->status != PLEACH_OK;
    bye.reason = pl_to_wire(reason, strlen(reason));
    message.envelope.bye = &bye;
    session->owes_bye = false;
    return pack(session, &message) == PLEACH_OK;
}

bool pl_session_next(pl_bytes *out, pl_session *session, uint64_t now)
{
    bool said = false;
    if (!session->state.ended) {
        pl_tick tick = {.session = session, .now = now};
        pl_message_init(&tick.message);
        tick.message.room = session->sender.pace.piece_size;
        pleach_status rc = run_tick(&tick);
        if (rc == PLEACH_OK && tick.message.has_content) rc = pack(session, &tick.message);
        if (rc != PLEACH_OK) end(session, rc);
        said = rc == PLEACH_OK && tick.message.has_content;
        pl_message_dispose(&tick.message);
        pl_view_release(tick.view);
    }
    if (session->owes_bye) said = pack_bye(session);
    if (said) session->said_at = now;
    *out = said ? pl_buf_bytes(&session->packed) : pl_bytes_of(NULL, 0);
    return said;
}

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

uint64_t pl_session_deadline(const pl_session *session)
{
    const pl_hub *hub = session->hub;
    if (session->state.ended) return 0;
    if (!session->state.greeted) return pl_session_silence_ends(session);
    uint64_t deadline = earlier(session->said_at + PL_PING_MS, pl_session_silence_ends(session));
    if (session->resume.spool_at) deadline = earlier(deadline, session->resume.spool_at);
    if (session->wants.is_waiting)
        deadline = earlier(deadline, hub->asking ? hub->asking_stalls_at : 0);
    if (session->haves.have_due_at) deadline = earlier(deadline, session->haves.have_due_at);
    return earlier(deadline, pl_gossip_deadline(session));
}
