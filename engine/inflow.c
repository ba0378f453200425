/* Receiving commits: pieces are put together, and whole runs merged in bounded transactions. */
#include "engine/merge.h"
#include "engine/session.h"

/* Checking this many signatures keeps local writers waiting for some tens of milliseconds. */
#define RUNS_PER_WRITE 256

pleach_status pl_inflow_hear(pl_session *session, const Pl__Wire__Data *data, uint64_t now)
{
    pl_inflow *inflow = &session->inflow;
    inflow->streamed += data->piece.len;
    if (session->options.send_only ||
        inflow->streamed - inflow->credited > PL_WINDOW + PL_PIECE_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer sends more than it has credit for");
    if (data->answered && !session->holdings.wanted.count)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer answers what was not asked");
    if (session->hub->asking == session) session->hub->asking_stalls_at = now + PL_STALL_MS;
    inflow->answered |= data->answered != 0;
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
        return PL_FAIL(PLEACH_EPROTOCOL, "a run of commits has an impossible size");
    if (size > reader.rest.size) return PLEACH_OK;
    *out = pl_read_bytes(&reader, size);
    *stream = reader.rest;
    return PLEACH_OK;
}

typedef struct merge_job {
    const pl_types *types;
    pl_bytes stream, rest;
    uint64_t commits;
} merge_job;

static pleach_status merge_runs(pl_tx *tx, void *context)
{
    merge_job *job = context;
    pl_merger merger;
    pl_bytes record;
    pleach_status rc = pl_merger_begin(&merger, job->types, tx);
    uint64_t before = merger.head.commits;
    job->rest = job->stream;
    for (size_t runs = 0; runs < RUNS_PER_WRITE && rc == PLEACH_OK; runs++) {
        if ((rc = take_record(&record, &job->rest)) != PLEACH_OK || !record.size) break;
        rc = pl_merger_receive(&merger, record);
    }
    if (rc == PLEACH_ENOTFOUND) rc = PL_FAIL(PLEACH_EPROTOCOL, "%s", pleach_message(rc));
    if (rc == PLEACH_OK) rc = pl_merger_finish(&merger);
    job->commits = merger.head.commits - before;
    pl_merger_dispose(&merger);
    return rc;
}

pleach_status pl_inflow_store(pl_session *session)
{
    pl_buf *stream = &session->inflow.stream;
    pleach_progress *progress = &session->state.progress;
    merge_job job = {.types = session->store->types, .stream = pl_buf_bytes(stream)};
    if (!session->inflow.has_new) return PLEACH_OK;
    session->inflow.has_new = false;
    for (;; job.stream = job.rest) {
        pl_bytes record, ahead = job.stream;
        PL_TRY(take_record(&record, &ahead));
        if (!record.size) break;
        PL_TRY(pl_store_write(session->store, merge_runs, &job, NULL));
        progress->received += job.commits;
    }
    if (progress->to_receive < progress->received) progress->to_receive = progress->received;
    if (!job.stream.size)
        pl_buf_dispose(stream);
    else if (job.stream.size < stream->size)
        memmove(stream->data, job.stream.data, stream->size = job.stream.size);
    return PLEACH_OK;
}

void pl_inflow_say(pl_turn *turn)
{
    pl_inflow *inflow = &turn->session->inflow;
    if (inflow->streamed - inflow->credited < PL_WINDOW / 4) return;
    turn->message.has_content = true;
    turn->message.envelope.has_credit = true;
    turn->message.envelope.credit = inflow->credited = inflow->streamed;
}
