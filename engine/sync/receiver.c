#include "engine/merge/merger.h"
#include "engine/sync/session_private.h"
#include "storage/base/compress.h"

/* Checking this many signatures keeps local writers waiting for some tens of milliseconds. */
#define RUNS_PER_WRITE PL_TUNED(256, 2)
#define OBJECTS_PER_WRITE PL_TUNED(4096, 3)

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
    pleach_status rc = pl_merger_begin(&merger, pl_store_merge_context(job->session->store), tx,
                                       PL_REF(PL_MAIN_REF));
    uint64_t before = merger.target.commits;
    job->rest = job->stream;
    for (size_t runs = 0; runs < RUNS_PER_WRITE && !merger.is_full && rc == PLEACH_OK; runs++) {
        if ((rc = take_payload(&record, job)) != PLEACH_OK || !record.data) break;
        rc = pl_admit_run(&merger, &job->session->source, record);
    }
    if (rc == PLEACH_OK) rc = pl_merger_finish(&merger);
    job->commits = merger.target.commits - before;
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
    pl_fetch *fetch = &job->session->wants.fetch;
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
        rc = is_object(job->kind) ? take_object(fetch, job->kind, record)
             : job->kind == PL_RECORD_MANIFEST
                 ? pl_fetch_take_manifest(fetch, record)
                 : pl_staging_add(&fetch->staging, tx, &fetch->manifest,
                                  pl_store_types(job->session->store), record);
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

/* Where the sender has merged or collected what this store cannot do without, its state transfer
 * takes the place of the commits. */
static pleach_status store_runs(store_job *job)
{
    pl_session *session = job->session;
    pl_wants *wants = &session->wants;
    bool is_behind = false;
    if (wants->needs_transfer) return skip_record(job);
    pleach_status rc = pl_store_write(session->store, merge_runs, job, NULL);
    if (rc == PLEACH_EPROTOCOL) PL_TRY(pl_haves_are_behind(&is_behind, session));
    wants->needs_transfer = rc == PLEACH_ECOLLECTED || rc == PLEACH_EDIVERGED;
    if (wants->needs_transfer) PL_TRY(pl_hub_set_stuck_on_peer(session, rc == PLEACH_EDIVERGED));
    return wants->needs_transfer || is_behind ? skip_record(job) : rc;
}

static pleach_status store_records(store_job *job)
{
    pl_session *session = job->session;
    Pl__Wire__Want__Kind open = session->wants.open;
    if (job->kind == PL_RECORD_RUN) return store_runs(job);
    if ((job->kind == PL_RECORD_MANIFEST && open == PL__WIRE__WANT__KIND__MANIFEST) ||
        (is_object(job->kind) && open == PL__WIRE__WANT__KIND__OBJECTS) ||
        (job->kind == PL_RECORD_OLD_RUN && open == PL__WIRE__WANT__KIND__HISTORY &&
         session->wants.fetch.is_needed))
        return pl_wants_may_defer(session, pl_store_write(session->store, store_parts, job, NULL));
    return PL_FAIL(PLEACH_EPROTOCOL, "the peer sends a record that was not asked for");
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
    if (!session->receiver.has_new) return PLEACH_OK;
    session->receiver.has_new = false;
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
