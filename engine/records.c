/* What goes into the outgoing stream: commits, or the parts of a snapshot. */
#include "engine/session.h"

static pleach_status put_record(pl_buf *stream, pl_record_kind kind, pl_bytes payload)
{
    pl_buf_put_varint(stream, payload.size + 1);
    pl_buf_put_byte(stream, (uint8_t)kind);
    pl_buf_put_bytes(stream, payload);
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

static pleach_status start_manifest(pl_outflow *outflow, pl_view *view)
{
    pl_buf manifest = {0};
    pl_view_release(outflow->snapshot);
    outflow->snapshot = pl_view_retain(view);
    pleach_status rc = pl_manifest_write(&manifest, view);
    if (rc == PLEACH_OK)
        rc = put_record(&outflow->stream, PL_RECORD_MANIFEST, pl_buf_bytes(&manifest));
    pl_buf_dispose(&manifest);
    return rc;
}

static pleach_status start_history(pl_outflow *outflow, pl_view *view)
{
    outflow->view = outflow->snapshot ? outflow->snapshot : pl_view_retain(view);
    outflow->snapshot = NULL;
    for (size_t i = 0; i < outflow->asked_marks.count; i++) {
        pl_found found;
        PL_TRY(pl_log_find(&found, &outflow->view->tx, &outflow->asked_marks.items[i].mark.id));
        if (found.is_shared && found.time) PL_TRY(PL_PUSH(&outflow->descents, found.place));
    }
    return PLEACH_OK;
}

pleach_status pl_records_start_answer(pl_turn *turn)
{
    pl_outflow *outflow = &turn->session->outflow;
    switch (outflow->answering) {
    case PL__WIRE__WANT__KIND__COMMITS:
        return start_asked_commits(turn);
    case PL__WIRE__WANT__KIND__MANIFEST:
        return start_manifest(outflow, turn->view);
    case PL__WIRE__WANT__KIND__HISTORY:
        return start_history(outflow, turn->view);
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
static pleach_status put_rest_of_run(pl_buf *stream, pl_tx *tx, pl_place first)
{
    pl_run run, rest = {0};
    pl_buf record = {0};
    pleach_status rc = pl_log_run(&run, tx, first);
    if (rc == PLEACH_OK) rc = pl_run_extend(&rest, &run, first.sequence - 1);
    if (rc == PLEACH_OK) rc = pl_run_encode(&record, &rest);
    if (rc == PLEACH_OK) rc = put_record(stream, PL_RECORD_RUN, pl_buf_bytes(&record));
    pl_buf_dispose(&record);
    pl_run_dispose(&rest);
    pl_run_dispose(&run);
    return rc;
}

static pleach_status add_run(pl_session *session, pl_tx *tx)
{
    pl_outflow *outflow = &session->outflow;
    pl_step step;
    pl_bytes record;
    PL_TRY(pl_walk_next(&step, &outflow->walk, tx));
    session->state.progress.sent += step.last - step.first.sequence + 1;
    if (!step.whole) return put_rest_of_run(&outflow->stream, tx, step.first);
    PL_TRY(pl_log_record(&record, tx, step.first));
    return put_record(&outflow->stream, PL_RECORD_RUN, record);
}

/* Only a run that ends where the peer's history starts is of use to it. */
static pleach_status add_old_run(pl_outflow *outflow, pl_tx *tx)
{
    pl_place place = outflow->descents.items[--outflow->descents.count];
    pl_strand strand;
    pl_bytes record;
    pl_run run;
    PL_TRY(pl_strand_load(&strand, tx, place));
    PL_TRY(pl_log_record(&record, tx, place));
    pleach_status rc = pl_log_header(&run, tx, place);
    bool fits = run.previous.sequence + run.count == place.sequence;
    place.sequence = run.previous.sequence;
    pl_run_dispose(&run);
    if (rc != PLEACH_OK || !fits) return rc;
    if (place.sequence >= strand.first && place.sequence > strand.cut.id.sequence)
        PL_TRY(PL_PUSH(&outflow->descents, place));
    return put_record(&outflow->stream, PL_RECORD_OLD_RUN, record);
}

static pleach_status add_object(pl_outflow *outflow, pl_tx *tx)
{
    const pl_id *id = (const pl_id *)outflow->objects_left.data;
    pl_bytes body;
    outflow->objects_left = pl_bytes_after(outflow->objects_left, sizeof *id);
    PL_TRY(pl_tx_get(&body, tx, PL_OBJECTS, pl_id_bytes(id)));
    if (!body.data) return PL_FAIL(PLEACH_EPROTOCOL, "the peer asks for what the snapshot lacks");
    return put_record(&outflow->stream, PL_RECORD_OBJECT, body);
}

bool pl_records_are_left(const pl_outflow *outflow)
{
    return outflow->walk.stretches.count || outflow->descents.count || outflow->objects_left.size;
}

pleach_status pl_records_add_next(pl_session *session)
{
    pl_outflow *outflow = &session->outflow;
    pl_tx *tx = &outflow->view->tx;
    if (outflow->walk.stretches.count) return add_run(session, tx);
    return outflow->descents.count ? add_old_run(outflow, tx) : add_object(outflow, tx);
}
