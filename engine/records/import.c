#include "engine/records/import.h"

#include "engine/gc/acks.h"
#include "storage/base/compress.h"

#include <stdlib.h>

/* Checking this many signatures keeps local writers waiting for some tens of milliseconds. */
#define RUNS_PER_WRITE PL_TUNED(256, 2)
#define OBJECTS_PER_WRITE PL_TUNED(4096, 3)

typedef struct batch {
    const pl_importer *importer;
    pl_bytes stream, rest;
    pl_record_kind kind;
    uint64_t commits;
    size_t taken, most; /* Records. */

    /* A write runs again if the map has to grow. */
    unsigned tries;
    pl_commit_ids reached; /* The staging's, before the first try. */
} batch;

static bool is_object(pl_record_kind kind)
{
    return kind == PL_RECORD_OBJECT || kind == PL_RECORD_COMPRESSED_OBJECT ||
           kind == PL_RECORD_NAMED_OBJECT;
}

typedef pleach_status (*payload_fn)(batch *b, pl_bytes payload, void *context);

/* `is_full`, unless NULL, ends the batch early. */
static pleach_status each_payload(batch *b, payload_fn take, void *context, const bool *is_full)
{
    b->rest = b->stream;
    for (b->taken = 0; b->taken < b->most && !(is_full && *is_full); b->taken++) {
        pl_bytes record, rest = b->rest;
        PL_TRY(pl_record_take(&record, &rest));
        if (!record.size || record.data[0] != b->kind) break;
        b->rest = rest;
        PL_TRY(take(b, pl_bytes_after(record, 1), context));
    }
    return PLEACH_OK;
}

static pleach_status next_run(pl_bytes *out, pl_bytes *stream)
{
    PL_TRY(pl_record_take(out, stream));
    *out =
        out->size && out->data[0] == PL_RECORD_RUN ? pl_bytes_after(*out, 1) : pl_bytes_of(NULL, 0);
    return PLEACH_OK;
}

static pleach_status take_run(batch *b, pl_bytes payload, void *admission)
{
    return pl_admit_run(admission, payload, next_run, b->rest);
}

static pleach_status merge_runs(pl_kv_txn *tx, void *context)
{
    batch *b = context;
    pl_merger merger;
    pleach_status rc = pl_merger_begin(&merger, pl_store_merge_context(b->importer->store), tx,
                                       PL_REF(PL_MAIN_REF));
    pl_admission admission = {.merger = &merger, .source = b->importer->source};
    uint64_t before = merger.target.commits;
    if (rc == PLEACH_OK) rc = each_payload(b, take_run, &admission, &merger.is_full);
    if (rc == PLEACH_OK) rc = pl_merger_finish(&merger);
    b->commits = merger.target.commits - before;
    pl_admission_dispose(&admission);
    pl_merger_dispose(&merger);
    return rc;
}

static pleach_status take_old_run(batch *b, pl_bytes payload, void *tx)
{
    pl_fetch *fetch = b->importer->fetch;
    return pl_staging_add(&fetch->staging, tx, &fetch->manifest, pl_store_types(b->importer->store),
                          payload);
}

static pleach_status stage_runs(pl_kv_txn *tx, void *context)
{
    batch *b = context;
    pl_commit_ids *reached = &b->importer->fetch->staging.reached;
    for (size_t i = 0; i < reached->count; i++) {
        if (!b->tries) PL_TRY(PL_PUSH(&b->reached, reached->items[i]));
        reached->items[i] = b->reached.items[i];
    }
    b->tries++;
    return each_payload(b, take_old_run, tx, NULL);
}

static pleach_status take_compressed(pl_fetch *fetch, pl_bytes frame)
{
    uint64_t stated = pl_frame_content_size(frame);
    if (!stated || stated > PL_MAX_RECORD_SIZE)
        return PL_FAIL(PLEACH_EPROTOCOL, "a compressed part of a snapshot has an impossible size");
    pl_buf body = {0};
    size_t size = stated;
    pleach_status rc =
        pl_buf_extend(&body, size) ? pl_decompress(body.data, &size, frame) : PL_NO_MEMORY();
    if (rc == PLEACH_OK && size != stated)
        rc = PL_FAIL(PLEACH_EPROTOCOL, "a compressed part of a snapshot is malformed");
    if (rc == PLEACH_OK) rc = pl_fetch_take_object(fetch, pl_buf_bytes(&body));
    pl_buf_dispose(&body);
    return rc;
}

static pleach_status take_part(batch *b, pl_bytes payload, void *fetch)
{
    if (b->kind == PL_RECORD_MANIFEST) return pl_fetch_take_manifest(fetch, payload);
    if (b->kind == PL_RECORD_OBJECT) return pl_fetch_take_object(fetch, payload);
    if (b->kind == PL_RECORD_COMPRESSED_OBJECT) return take_compressed(fetch, payload);
    pl_reader reader = pl_reader_of(payload);
    pl_id id;
    pl_read_into(&reader, &id, sizeof id);
    return pl_fetch_take_unasked(fetch, &id, reader.rest);
}

static pleach_status store_parts(pl_kv_txn *tx, void *context)
{
    batch *b = context;
    pl_fetch *fetch = b->importer->fetch;
    /* What a first try did to the requests cannot be undone; a new session resumes them. */
    if (b->tries++ && b->kind != PL_RECORD_NAMED_OBJECT)
        return PL_FAIL(PLEACH_EUNREACHABLE, "the store had to grow: sync again");
    pl_fetch_begin_write(fetch, tx);
    return pl_fetch_end_write(fetch, each_payload(b, take_part, fetch, NULL));
}

static pleach_status take_ack(batch *b, pl_bytes payload, void *tx)
{
    const pl_importer *importer = b->importer;
    bool kept;
    PL_TRY(pl_ack_receive(&kept, tx, &pl_store_identity(importer->store)->device, payload));
    return kept && importer->on_ack ? importer->on_ack(payload, importer->context) : PLEACH_OK;
}

static pleach_status store_acks(pl_kv_txn *tx, void *context)
{
    return each_payload(context, take_ack, tx, NULL);
}

pleach_status pl_import(const pl_importer *importer, pl_bytes *stream)
{
    pl_bytes first, ahead = *stream;
    PL_TRY(pl_record_take(&first, &ahead));
    batch b = {.importer = importer, .stream = *stream, .kind = first.data[0]};
    pl_write_fn work = b.kind == PL_RECORD_RUN       ? merge_runs
                       : b.kind == PL_RECORD_OLD_RUN ? stage_runs
                       : b.kind == PL_RECORD_ACK     ? store_acks
                                                     : store_parts;
    b.most = is_object(b.kind) ? OBJECTS_PER_WRITE : RUNS_PER_WRITE;
    pleach_status rc = pl_store_write(importer->store, work, &b, NULL);
    /* The runs before one that is refused, or that builds on a refused one, are good. */
    if ((rc == PLEACH_EREFUSED || (rc == PLEACH_EPROTOCOL && importer->has_refused)) &&
        b.kind == PL_RECORD_RUN && (b.most = b.taken))
        rc = pl_store_write(importer->store, work, &b, NULL);
    free(b.reached.items);
    PL_TRY(rc);
    if (b.commits) *importer->commits += b.commits;
    *stream = b.rest;
    return PLEACH_OK;
}
