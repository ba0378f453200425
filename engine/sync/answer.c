#include "engine/records/export.h"
#include "engine/records/state_alone.h"
#include "engine/sync/session_private.h"

static pleach_status put_record(void *context, pl_record_kind kind, pl_bytes payload)
{
    pl_session *session = context;
    pl_buf *stream = &session->sender.stream;
    size_t spooled = pl_resume_put(session, kind, payload);
    if (!spooled) pl_record_start(stream, kind, payload.size);
    pl_buf_put_bytes(stream, pl_bytes_after(payload, spooled));
    return pl_buf_status(stream);
}

/* A peer that lacks what is collected asks for a state transfer instead, so this one has it. */
pleach_status pl_answer_start_commits(pl_tick *tick, const pl_version *from, const pl_version *to)
{
    pl_session *session = tick->session;
    pl_sender *sender = &session->sender;
    pl_version start = {0};
    sender->view = pl_view_retain(tick->view);
    pleach_status rc = pl_chains_version(&start, &session->hub->chains, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = pl_version_unite(&start, from);
    if (rc == PLEACH_OK) rc = pl_advise_on_commits(&session->rooms.given, tick, &start);
    uint8_t advice = (uint8_t)session->rooms.given;
    if (rc == PLEACH_OK && !advice) rc = pl_walk_start(&sender->walk, &tick->view->tx, &start, to);
    pl_version_dispose(&start);
    if (rc == PLEACH_OK && advice)
        return put_record(session, PL_RECORD_ADVICE, pl_bytes_of(&advice, 1));
    session->state.progress.to_send += sender->walk.commits;
    return rc == PLEACH_OK ? pl_version_unite(&sender->pushed, to) : rc;
}

static pleach_status start_asked_commits(pl_tick *tick)
{
    const pl_peer_commits *asked = &tick->session->sender.asked_stubs;
    pl_version wanted = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < asked->count && rc == PLEACH_OK; i++) {
        pl_found found;
        rc = pl_dag_find_stub(&found, &tick->view->tx, &asked->items[i].stub);
        if (rc == PLEACH_OK && !found.is_shared)
            rc = PL_FAIL(PLEACH_EPROTOCOL, "the peer asks for a commit that was never announced");
        if (rc == PLEACH_OK) rc = pl_version_raise(&wanted, found.place);
    }
    if (rc == PLEACH_OK)
        rc = pl_answer_start_commits(tick, &tick->session->haves.confirmed, &wanted);
    pl_version_dispose(&wanted);
    return rc;
}

static void free_state_alone(pl_sender *sender)
{
    pl_state_alone_free(sender->alone);
    sender->alone = NULL;
}

static pleach_status start_manifest(pl_tick *tick)
{
    pl_session *session = tick->session;
    pl_sender *sender = &session->sender;
    const pl_exporter to = {put_record, session};
    pl_advice advice;
    free_state_alone(sender);
    pl_view_release(sender->transfer_view);
    sender->transfer_view = pl_view_retain(tick->view);
    PL_TRY(pl_advise_on_transfer(&advice, tick));
    session->rooms.given = PL_TAKE_HISTORY;
    if (advice == PL_TAKE_HISTORY) return pl_export_manifest(to, tick->view);

    PL_TRY(pl_state_alone_new(&sender->alone, tick->view));
    return pl_export_manifest_alone(to, tick->view, &sender->alone->merge_history);
}

static pleach_status start_history(pl_sender *sender)
{
    pl_kv_txn *tx = &sender->transfer_view->tx;
    pl_version from = {0}, to = {0};
    free_state_alone(sender);
    sender->view = sender->transfer_view;
    sender->transfer_view = NULL;
    pleach_status rc = pl_stored_version(&from, tx, PL_COLLECTED);
    for (size_t i = 0; i < sender->asked_stubs.count && rc == PLEACH_OK; i++) {
        pl_found found;
        rc = pl_dag_find(&found, tx, &sender->asked_stubs.items[i].stub.id);
        if (rc == PLEACH_OK) rc = pl_version_raise(&from, found.place);
    }
    if (rc == PLEACH_OK) rc = pl_stored_version(&to, tx, PL_MAIN);
    if (rc == PLEACH_OK) rc = pl_walk_start(&sender->walk, tx, &from, &to);
    pl_version_dispose(&from);
    pl_version_dispose(&to);
    return rc;
}

pleach_status pl_answer_start(pl_tick *tick)
{
    pl_sender *sender = &tick->session->sender;
    switch (sender->answering) {
    case PL__WIRE__WANT__KIND__COMMITS:
        return start_asked_commits(tick);
    case PL__WIRE__WANT__KIND__MANIFEST:
        return start_manifest(tick);
    case PL__WIRE__WANT__KIND__HISTORY:
        if (!sender->transfer_view) break;
        return start_history(sender);
    case PL__WIRE__WANT__KIND__OBJECTS:
        if (!sender->transfer_view || sender->asked_objects.size % sizeof(pl_id)) break;
        sender->view = pl_view_retain(sender->transfer_view);
        sender->objects_left = pl_buf_bytes(&sender->asked_objects);
        return PLEACH_OK;
    default:
        break;
    }
    return PL_FAIL(PLEACH_EPROTOCOL, "the peer's request makes no sense");
}

static pleach_status add_object(pl_session *session, pl_kv_txn *tx)
{
    pl_sender *sender = &session->sender;
    const pl_id *id = (const pl_id *)sender->objects_left.data;
    pl_bytes body;
    sender->objects_left = pl_bytes_after(sender->objects_left, sizeof *id);
    PL_TRY(pl_kv_get(&body, tx, PL_OBJECTS, pl_id_bytes(id)));
    if (!body.data) body = pl_state_alone_object(sender->alone, id);
    if (!body.data) return PL_FAIL(PLEACH_EPROTOCOL, "the peer asks for what the snapshot lacks");
    return pl_export_object((pl_exporter){put_record, session},
                            sender->compresses ? PL_RECORD_COMPRESSED_OBJECT : PL_RECORD_OBJECT, id,
                            body);
}

bool pl_answer_has_more(const pl_sender *sender)
{
    return sender->walk.stretches.count || sender->objects_left.size;
}

pleach_status pl_answer_add_next(pl_session *session)
{
    pl_sender *sender = &session->sender;
    pl_kv_txn *tx = &sender->view->tx;
    bool is_history = sender->answering == PL__WIRE__WANT__KIND__HISTORY;
    uint64_t uncounted = 0;
    if (!sender->walk.stretches.count) return add_object(session, tx);
    return pl_export_run((pl_exporter){put_record, session},
                         is_history ? PL_RECORD_OLD_RUN : PL_RECORD_RUN, &sender->walk, tx,
                         is_history ? &uncounted : &session->state.progress.sent);
}
