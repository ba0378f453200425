#include "engine/sync/session_private.h"
#include "storage/base/compress.h"

static pleach_status put_record(pl_session *session, pl_record_kind kind, pl_bytes payload)
{
    pl_buf *stream = &session->sender.stream;
    size_t spooled = pl_resume_put(session, kind, payload);
    if (!spooled) {
        pl_buf_put_varint(stream, payload.size + 1);
        pl_buf_put_byte(stream, (uint8_t)kind);
    }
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
    if (rc == PLEACH_OK) rc = pl_walk_start(&sender->walk, &tick->view->tx, &start, to);
    pl_version_dispose(&start);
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

static pleach_status start_manifest(pl_session *session, pl_view *view)
{
    pl_sender *sender = &session->sender;
    pl_buf manifest = {0};
    pl_view_release(sender->transfer_view);
    sender->transfer_view = pl_view_retain(view);
    pleach_status rc = pl_manifest_write(&manifest, &view->tx, &view->target);
    if (rc == PLEACH_OK) rc = put_record(session, PL_RECORD_MANIFEST, pl_buf_bytes(&manifest));
    pl_buf_dispose(&manifest);
    return rc;
}

static pleach_status start_history(pl_sender *sender)
{
    pl_kv_txn *tx = &sender->transfer_view->tx;
    pl_version from = {0}, to = {0};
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
        return start_manifest(tick->session, tick->view);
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

/* A run's signature is on its last commit, so it may be cut at the front only. */
static pleach_status put_rest_of_run(pl_session *session, pl_record_kind kind, pl_kv_txn *tx,
                                     pl_place first)
{
    pl_run run, rest = {0};
    pl_buf record = {0};
    pleach_status rc = pl_dag_run(&run, tx, first);
    if (rc == PLEACH_OK) rc = pl_run_extend(&rest, &run, first.sequence - 1);
    if (rc == PLEACH_OK) rc = pl_run_encode(&record, &rest);
    if (rc == PLEACH_OK) rc = put_record(session, kind, pl_buf_bytes(&record));
    pl_buf_dispose(&record);
    pl_run_dispose(&rest);
    pl_run_dispose(&run);
    return rc;
}

static pleach_status add_run(pl_session *session, pl_kv_txn *tx)
{
    pl_sender *sender = &session->sender;
    pl_step step;
    pl_bytes record;
    PL_TRY(pl_walk_next(&step, &sender->walk, tx));
    pl_record_kind kind =
        sender->answering == PL__WIRE__WANT__KIND__HISTORY ? PL_RECORD_OLD_RUN : PL_RECORD_RUN;
    if (kind == PL_RECORD_RUN) session->state.progress.sent += step.last - step.first.sequence + 1;
    if (!step.whole) return put_rest_of_run(session, kind, tx, step.first);
    PL_TRY(pl_dag_record(&record, tx, step.first));
    return put_record(session, kind, record);
}

static pleach_status put_compressed(pl_session *session, pl_bytes body)
{
    pl_buf frame = {0};
    size_t size = body.size + body.size / 128 + 128; /* Enough for what does not compress. */
    pleach_status rc =
        pl_buf_extend(&frame, size) ? pl_compress(frame.data, &size, body) : PL_NO_MEMORY();
    if (rc == PLEACH_OK)
        rc = put_record(session, PL_RECORD_COMPRESSED_OBJECT, pl_bytes_of(frame.data, size));
    pl_buf_dispose(&frame);
    return rc;
}

static pleach_status add_object(pl_session *session, pl_kv_txn *tx)
{
    pl_sender *sender = &session->sender;
    const pl_id *id = (const pl_id *)sender->objects_left.data;
    pl_bytes body;
    sender->objects_left = pl_bytes_after(sender->objects_left, sizeof *id);
    PL_TRY(pl_kv_get(&body, tx, PL_OBJECTS, pl_id_bytes(id)));
    if (!body.data) return PL_FAIL(PLEACH_EPROTOCOL, "the peer asks for what the snapshot lacks");
    return sender->compresses ? put_compressed(session, body)
                              : put_record(session, PL_RECORD_OBJECT, body);
}

bool pl_answer_has_more(const pl_sender *sender)
{
    return sender->walk.stretches.count || sender->objects_left.size;
}

pleach_status pl_answer_add_next(pl_session *session)
{
    pl_sender *sender = &session->sender;
    pl_kv_txn *tx = &sender->view->tx;
    return sender->walk.stretches.count ? add_run(session, tx) : add_object(session, tx);
}
