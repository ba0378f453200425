/* Receiving: pieces are put together, and whole records stored in bounded transactions. */
#include "engine/merge/merger.h"
#include "engine/sync/session.h"
#include "storage/base/compress.h"

/* Checking this many signatures keeps local writers waiting for some tens of milliseconds. */
#define RUNS_PER_WRITE PL_TUNED(256, 2)
#define OBJECTS_PER_WRITE PL_TUNED(4096, 3)

pleach_status pl_inflow_hear(pl_session *session, const Pl__Wire__Data *data, uint64_t now)
{
    pl_inflow *inflow = &session->inflow;
    inflow->streamed += data->piece.len;
    if (session->options.send_only ||
        inflow->streamed - inflow->credited > PL_WINDOW + PL_PIECE_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer sends more than it has credit for");
    if (data->answered && (!session->requests.open || inflow->answered))
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer answers what was not asked");
    /* A long push would come a second time if another peer were asked for it meanwhile. */
    if (!session->hub->asking && !session->requests.open && data->piece.len >= PL_LEAST_PIECE_SIZE)
        (void)pl_hub_start_asking(session, now);
    pl_hub_note_progress(session, data->piece.len, now);
    pl_pace_credit(&inflow->want_pace, inflow->want_pace.sent, now, now);
    inflow->owes_credit |= data->asks_credit != 0;
    inflow->answered |= data->answered != 0;
    inflow->goes_on = !data->answered;
    inflow->has_new = true;
    pl_buf_put_bytes(&inflow->stream, pl_from_wire(data->piece));
    return pl_buf_status(&inflow->stream);
}

/* Takes the next record off `stream`, if all of it is there. */
static pleach_status take_record(pl_bytes *out, pl_bytes *stream)
{
    pl_reader reader = pl_reader_of(*stream);
    uint64_t size = pl_read_varint(&reader);
    *out = pl_bytes_of(NULL, 0);
    if (reader.failed && stream->size < PL_MAX_VARINT) return PLEACH_OK;
    if (!size || size > PL_MAX_RECORD_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "a record has an impossible size");
    if (size > reader.rest.size) return PLEACH_OK;
    *out = pl_read_bytes(&reader, size);
    *stream = reader.rest;
    return PLEACH_OK;
}

typedef struct store_job {
    pl_session *session;
    pl_bytes stream, rest;
    pl_record_kind kind;
    uint64_t commits;
    bool has_run;
} store_job;

/* The payload of the next record, unless that is incomplete or of another kind. */
static pleach_status take_payload(pl_bytes *out, store_job *job)
{
    pl_bytes rest = job->rest;
    PL_TRY(take_record(out, &rest));
    if (!out->size || out->data[0] != job->kind) {
        *out = pl_bytes_of(NULL, 0);
        return PLEACH_OK;
    }
    *out = pl_bytes_after(*out, 1);
    job->rest = rest;
    return PLEACH_OK;
}

static pleach_status merge_runs(pl_kv_txn *tx, void *context)
{
    store_job *job = context;
    pl_merger merger;
    pl_bytes record;
    pleach_status rc = pl_merger_begin(&merger, job->session->store, tx, PL_PIN(PL_MAIN_HEAD));
    uint64_t before = merger.head.commits;
    job->rest = job->stream;
    for (size_t runs = 0; runs < RUNS_PER_WRITE && !merger.is_full && rc == PLEACH_OK; runs++) {
        if ((rc = take_payload(&record, job)) != PLEACH_OK || !record.data) break;
        rc = pl_admit_run(&merger, &job->session->sender, record);
    }
    if (rc == PLEACH_OK) rc = pl_merger_finish(&merger);
    job->commits = merger.head.commits - before;
    pl_merger_dispose(&merger);
    return rc;
}

static bool is_object(pl_record_kind kind)
{
    return kind == PL_RECORD_OBJECT || kind == PL_RECORD_COMPRESSED_OBJECT;
}

static pleach_status take_object(pl_fetch *fetch, pl_record_kind kind, pl_bytes record)
{
    if (kind == PL_RECORD_OBJECT) return pl_fetch_take_object(fetch, record);
    uint64_t stated = pl_frame_content_size(record);
    if (!stated || stated > PL_MAX_RECORD_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "a compressed part of a snapshot has an impossible size");
    pl_buf body = {0};
    size_t size = stated;
    pleach_status rc =
        pl_buf_extend(&body, size) ? pl_decompress(body.data, &size, record) : PL_NO_MEMORY();
    if (rc == PLEACH_OK && size != stated)
        rc = PL_FAIL(PLEACH_EPROTOCOL, "a compressed part of a snapshot is malformed");
    if (rc == PLEACH_OK) rc = pl_fetch_take_object(fetch, pl_buf_bytes(&body));
    pl_buf_dispose(&body);
    return rc;
}

static pleach_status store_parts(pl_kv_txn *tx, void *context)
{
    store_job *job = context;
    pl_fetch *fetch = &job->session->requests.fetch;
    pleach_status rc = PLEACH_OK;
    pl_bytes record;
    /* What the first try did to the fetch cannot be undone; a new session resumes it. */
    if (job->has_run) return PL_FAIL(PLEACH_EUNREACHABLE, "the store had to grow: sync again");
    job->has_run = true;
    job->rest = job->stream;
    pl_fetch_begin_write(fetch, tx);
    for (size_t left = is_object(job->kind) ? OBJECTS_PER_WRITE : RUNS_PER_WRITE;
         left && rc == PLEACH_OK; left--) {
        if ((rc = take_payload(&record, job)) != PLEACH_OK || !record.data) break;
        rc = is_object(job->kind)              ? take_object(fetch, job->kind, record)
             : job->kind == PL_RECORD_MANIFEST ? pl_fetch_take_manifest(fetch, record)
                                               : pl_intake_add(&fetch->intake, tx, &fetch->manifest,
                                                               job->session->store->types, record);
    }
    return pl_fetch_end_write(fetch, rc);
}

static pleach_status skip_record(store_job *job)
{
    pl_bytes record;
    job->rest = job->stream;
    job->commits = 0;
    return take_record(&record, &job->rest);
}

/* Where the sender has merged or collected what this store cannot do without, its snapshot takes
 * the place of the commits. */
static pleach_status store_runs(store_job *job)
{
    pl_session *session = job->session;
    pl_requests *requests = &session->requests;
    bool is_behind = false;
    if (requests->needs_snapshot) return skip_record(job);
    pleach_status rc = pl_store_write(session->store, merge_runs, job, NULL);
    if (rc == PLEACH_EPROTOCOL) PL_TRY(pl_holdings_are_behind(&is_behind, session));
    requests->needs_snapshot = rc == PLEACH_ECOLLECTED || rc == PLEACH_EDIVERGED;
    if (requests->needs_snapshot) PL_TRY(pl_hub_set_stuck_on_peer(session, rc == PLEACH_EDIVERGED));
    return requests->needs_snapshot || is_behind ? skip_record(job) : rc;
}

static pleach_status store_records(store_job *job)
{
    pl_session *session = job->session;
    Pl__Wire__Want__Kind open = session->requests.open;
    if (job->kind == PL_RECORD_RUN) return store_runs(job);
    if ((job->kind == PL_RECORD_MANIFEST && open == PL__WIRE__WANT__KIND__MANIFEST) ||
        (is_object(job->kind) && open == PL__WIRE__WANT__KIND__OBJECTS) ||
        (job->kind == PL_RECORD_OLD_RUN && open == PL__WIRE__WANT__KIND__HISTORY &&
         session->requests.fetch.is_needed))
        return pl_requests_may_defer(session,
                                     pl_store_write(session->store, store_parts, job, NULL));
    return PL_FAIL(PLEACH_EPROTOCOL, "the peer sends a record that was not asked for");
}

static pleach_status expand(pl_session *session, pl_bytes record, pl_bytes rest)
{
    pl_buf expanded = {0};
    pleach_status rc = pl_resume_expand(&expanded, session, pl_bytes_after(record, 1), rest);
    if (rc != PLEACH_OK) pl_buf_dispose(&expanded);
    pl_buf_dispose(&session->inflow.stream);
    session->inflow.stream = expanded;
    return rc;
}

pleach_status pl_inflow_store(pl_session *session)
{
    pl_buf *stream = &session->inflow.stream;
    pleach_progress *progress = &session->state.progress;
    pl_bytes left = pl_buf_bytes(stream);
    if (session->hub->asking == session && !session->requests.open && !session->inflow.goes_on)
        session->hub->asking = NULL;
    if (!session->inflow.has_new) return PLEACH_OK;
    session->inflow.has_new = false;
    for (;;) {
        pl_bytes record, ahead = left;
        PL_TRY(take_record(&record, &ahead));
        if (!record.size) break;
        if (record.data[0] == PL_RECORD_RESUME) {
            PL_TRY(expand(session, record, ahead));
            left = pl_buf_bytes(stream);
            continue;
        }
        store_job job = {.session = session, .stream = left, .kind = record.data[0]};
        pl_resume_make_room(session);
        PL_TRY(pl_resume_finish(session, store_records(&job)));
        progress->received += job.commits;
        left = job.rest;
    }
    if (progress->to_receive < progress->received) progress->to_receive = progress->received;
    if (!left.size)
        pl_buf_dispose(stream);
    else if (left.size < stream->size)
        memmove(stream->data, left.data, stream->size = left.size);
    return PLEACH_OK;
}

void pl_inflow_say(pl_turn *turn)
{
    pl_inflow *inflow = &turn->session->inflow;
    const Pl__Wire__Want *want = turn->message.envelope.want;
    if (want && want->has_objects)
        (void)pl_pace_send(&inflow->want_pace, want->objects.len, turn->now);
    uint64_t uncredited = inflow->streamed - inflow->credited;
    turn->message.has_content |= inflow->owes_credit || uncredited >= PL_WINDOW / 4;
    inflow->owes_credit = false;
    if (!turn->message.has_content || !uncredited) return;
    turn->message.envelope.has_credit = turn->message.envelope.has_credit_ms = true;
    turn->message.envelope.credit_ms = turn->now - inflow->hello_heard_at;
    turn->message.envelope.credit = inflow->credited = inflow->streamed;
}

size_t pl_inflow_most_objects(const pl_inflow *inflow)
{
    return inflow->want_pace.window / sizeof(pl_id) + 1;
}
