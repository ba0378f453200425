/* What goes into the outgoing stream: commits, or the parts of a snapshot. */
#include "engine/sync/session.h"
#include "storage/base/compress.h"

static pleach_status put_record(pl_session *session, pl_record_kind kind, pl_bytes payload)
{
    pl_buf *stream = &session->outflow.stream;
    size_t spooled = pl_resume_put(session, kind, payload);
    if (!spooled) {
        pl_buf_put_varint(stream, payload.size + 1);
        pl_buf_put_byte(stream, (uint8_t)kind);
    }
    pl_buf_put_bytes(stream, pl_bytes_after(payload, spooled));
    return pl_buf_status(stream);
}

/* A peer that lacks what is collected asks for a snapshot instead, so this one has it. */
pleach_status pl_records_start_commits(pl_turn *turn, const pl_version *from, const pl_version *to)
{
    pl_session *session = turn->session;
    pl_outflow *outflow = &session->outflow;
    pl_version start = {0};
    outflow->view = pl_view_retain(turn->view);
    pleach_status rc = pl_strands_version(&start, &session->hub->strands, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = pl_version_unite(&start, from);
    if (rc == PLEACH_OK) rc = pl_walk_start(&outflow->walk, &turn->view->tx, &start, to);
    pl_version_dispose(&start);
    session->state.progress.to_send += outflow->walk.commits;
    return rc == PLEACH_OK ? pl_version_unite(&outflow->pushed, to) : rc;
}

static pleach_status start_asked_commits(pl_turn *turn)
{
    const pl_mentions *asked = &turn->session->outflow.asked_marks;
    pl_version target = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < asked->count && rc == PLEACH_OK; i++) {
        pl_found found;
        rc = pl_log_find_mark(&found, &turn->view->tx, &asked->items[i].mark);
        if (rc == PLEACH_OK && !found.is_shared)
            rc = PL_FAIL(PLEACH_EPROTOCOL, "the peer asks for a commit that was never announced");
        if (rc == PLEACH_OK) rc = pl_version_raise(&target, found.place);
    }
    if (rc == PLEACH_OK)
        rc = pl_records_start_commits(turn, &turn->session->holdings.confirmed, &target);
    pl_version_dispose(&target);
    return rc;
}

static pleach_status start_manifest(pl_session *session, pl_view *view)
{
    pl_outflow *outflow = &session->outflow;
    pl_buf manifest = {0};
    pl_view_release(outflow->snapshot);
    outflow->snapshot = pl_view_retain(view);
    pleach_status rc = pl_manifest_write(&manifest, view);
    if (rc == PLEACH_OK) rc = put_record(session, PL_RECORD_MANIFEST, pl_buf_bytes(&manifest));
    pl_buf_dispose(&manifest);
    return rc;
}

static pleach_status start_history(pl_outflow *outflow)
{
    pl_kv_txn *tx = &outflow->snapshot->tx;
    pl_version from = {0}, to = {0};
    outflow->view = outflow->snapshot;
    outflow->snapshot = NULL;
    pleach_status rc = pl_stored_version(&from, tx, PL_COLLECTED);
    for (size_t i = 0; i < outflow->asked_marks.count && rc == PLEACH_OK; i++) {
        pl_found found;
        rc = pl_log_find(&found, tx, &outflow->asked_marks.items[i].mark.id);
        if (rc == PLEACH_OK) rc = pl_version_raise(&from, found.place);
    }
    if (rc == PLEACH_OK) rc = pl_stored_version(&to, tx, PL_MAIN);
    if (rc == PLEACH_OK) rc = pl_walk_start(&outflow->walk, tx, &from, &to);
    pl_version_dispose(&from);
    pl_version_dispose(&to);
    return rc;
}

pleach_status pl_records_start_answer(pl_turn *turn)
{
    pl_outflow *outflow = &turn->session->outflow;
    switch (outflow->answering) {
    case PL__WIRE__WANT__KIND__COMMITS:
        return start_asked_commits(turn);
    case PL__WIRE__WANT__KIND__MANIFEST:
        return start_manifest(turn->session, turn->view);
    case PL__WIRE__WANT__KIND__HISTORY:
        if (!outflow->snapshot) break;
        return start_history(outflow);
    case PL__WIRE__WANT__KIND__OBJECTS:
        if (!outflow->snapshot || outflow->asked_objects.size % sizeof(pl_id)) break;
        outflow->view = pl_view_retain(outflow->snapshot);
        outflow->objects_left = pl_buf_bytes(&outflow->asked_objects);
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
    pleach_status rc = pl_log_run(&run, tx, first);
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
    pl_outflow *outflow = &session->outflow;
    pl_step step;
    pl_bytes record;
    PL_TRY(pl_walk_next(&step, &outflow->walk, tx));
    pl_record_kind kind =
        outflow->answering == PL__WIRE__WANT__KIND__HISTORY ? PL_RECORD_OLD_RUN : PL_RECORD_RUN;
    if (kind == PL_RECORD_RUN) session->state.progress.sent += step.last - step.first.sequence + 1;
    if (!step.whole) return put_rest_of_run(session, kind, tx, step.first);
    PL_TRY(pl_log_record(&record, tx, step.first));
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
    pl_outflow *outflow = &session->outflow;
    const pl_id *id = (const pl_id *)outflow->objects_left.data;
    pl_bytes body;
    outflow->objects_left = pl_bytes_after(outflow->objects_left, sizeof *id);
    PL_TRY(pl_kv_get(&body, tx, PL_OBJECTS, pl_id_bytes(id)));
    if (!body.data) return PL_FAIL(PLEACH_EPROTOCOL, "the peer asks for what the snapshot lacks");
    return outflow->compresses ? put_compressed(session, body)
                               : put_record(session, PL_RECORD_OBJECT, body);
}

bool pl_records_are_left(const pl_outflow *outflow)
{
    return outflow->walk.stretches.count || outflow->objects_left.size;
}

pleach_status pl_records_add_next(pl_session *session)
{
    pl_outflow *outflow = &session->outflow;
    pl_kv_txn *tx = &outflow->view->tx;
    return outflow->walk.stretches.count ? add_run(session, tx) : add_object(session, tx);
}
