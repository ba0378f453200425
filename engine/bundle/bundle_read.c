/* Reading a bundle. Nothing is written before the file has been verified, and its basis found here.
 * Then records are stored in bounded batches, each of which leaves the store sound. */
#include "engine/bundle/bundle.h"
#include "engine/bundle/decryptor.h"
#include "engine/dag/dag.h"
#include "engine/dag/meta.h"
#include "engine/members/proof.h"
#include "engine/merge/stored_clock.h"
#include "engine/records/import.h"
#include "engine/store/retention.h"
#include "engine/store/store.h"
#include "engine/transfer/fetch.h"

#define BATCH_SIZE PL_TUNED((size_t)4 << 20, (size_t)512)

typedef struct reading {
    pl_store *store;
    pl_bundle_meter meter;
    pl_decryptor *decryptor;
    pl_source author;
    pl_member member; /* The author, as main knew it at the start. */
    pl_target target; /* The author's. */

    pl_bundle_kind kind, next_kind;
    pl_buf batch; /* A stream of records of `kind`. */

    pl_fetch fetch;
    bool may_take_alone, takes_alone; /* The state alone, and none of the commits. */
} reading;

static pleach_status malformed(void)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "the bundle is malformed");
}

static pleach_status read_number(uint64_t *out, reading *r, size_t width)
{
    size_t at = r->batch.size;
    PL_TRY(pl_decryptor_read(&r->batch, r->decryptor, width));
    *out = pl_load_be(r->batch.data + at, width);
    pl_buf_truncate(&r->batch, at);
    return PLEACH_OK;
}

/* Where a kind comes in the bundle; 0 if it is none. */
static unsigned place_of(uint64_t kind)
{
    static const uint8_t order[] = {
        PL_BUNDLE_SUMMARY,      PL_BUNDLE_MANIFEST, PL_BUNDLE_MANIFEST_ALONE,
        PL_BUNDLE_OBJECT_ALONE, PL_BUNDLE_OBJECT,   PL_BUNDLE_RUN,
        PL_BUNDLE_ACK,          PL_BUNDLE_END};
    for (unsigned i = 0; i < PL_COUNT(order); i++)
        if (order[i] == kind) return i + 1;
    return 0;
}

static pleach_status read_kind(reading *r)
{
    uint64_t kind;
    PL_TRY(read_number(&kind, r, 1));
    if (!place_of(kind) || place_of(kind) < place_of(r->next_kind)) return malformed();
    r->next_kind = (pl_bundle_kind)kind;
    return PLEACH_OK;
}

static pleach_status read_batch(reading *r, pl_record_kind as, size_t most)
{
    pl_buf_truncate(&r->batch, 0);
    r->kind = r->next_kind;
    for (; most && r->next_kind == r->kind && r->batch.size < BATCH_SIZE; most--) {
        uint64_t size;
        PL_TRY(read_number(&size, r, PL_BUNDLE_LENGTH_SIZE));
        if (size >= PL_MAX_RECORD_SIZE) return malformed();
        pl_record_start(&r->batch, as, (size_t)size);
        PL_TRY(pl_decryptor_read(&r->batch, r->decryptor, (size_t)size));
        PL_TRY(read_kind(r));
    }
    r->meter.progress.bytes_received += r->batch.size;
    return pl_buf_status(&r->batch);
}

/* The payload of the summary, or of the manifest. */
static pleach_status read_one(pl_bytes *out, reading *r)
{
    PL_TRY(read_batch(r, PL_RECORD_MANIFEST, 1));
    pl_bytes stream = pl_buf_bytes(&r->batch);
    PL_TRY(pl_record_take(out, &stream));
    *out = pl_bytes_after(*out, 1);
    return PLEACH_OK;
}

static pleach_status require_basis(pl_reader *summary, pl_kv_txn *tx)
{
    while (summary->rest.size) {
        uint64_t writer = pl_read_be(summary, sizeof writer);
        pl_commit stub = pl_stub_read(summary, writer);
        pl_found found;
        if (summary->failed) break;
        PL_TRY(pl_dag_find_stub(&found, tx, &stub));
        if (!found.is_shared)
            return PL_FAIL(
                PLEACH_ECOLLECTED,
                "the bundle builds on commits that this store lacks: it needs one that "
                "is written for this device or, for a restored or copied store, a full one");
    }
    return summary->failed ? malformed() : PLEACH_OK;
}

static pleach_status read_manifest(reading *r, pl_bundle_kind kind, bool is_taken)
{
    pl_bytes record;
    if (r->next_kind != kind) return PLEACH_OK;
    PL_TRY(read_one(&record, r));
    return is_taken ? pl_manifest_read(&r->fetch.manifest, record) : PLEACH_OK;
}

static pleach_status examine(reading *r, pleach *snapshot)
{
    pl_kv_txn *tx = &snapshot->view->tx;
    pl_hash own, group;
    pl_bytes record;
    bool found;
    PL_TRY(read_kind(r));
    if (r->next_kind != PL_BUNDLE_SUMMARY) return malformed();
    PL_TRY(read_one(&record, r));
    pl_reader summary = pl_reader_of(record);
    pl_read_into(&summary, &group, sizeof group);
    r->meter.progress.to_receive = pl_read_varint(&summary);
    PL_TRY(pl_target_read(&r->target, &summary));
    PL_TRY(pl_group_load(&own, &found, tx));
    if (!found || memcmp(&own, &group, sizeof own) != 0)
        return PL_FAIL(PLEACH_EREFUSED, "the bundle is of another group");
    bool has_proof = pl_decryptor_format(r->decryptor) > 1;
    pl_bytes proof = has_proof ? pl_read_sized(&summary) : PL_NO_KEY;
    PL_TRY(pl_proof_judge(&r->member, snapshot->tree, &r->author.device, proof));
    /* A proof leaves out what is in the basis, so without that it may only seem to fail. */
    if (r->member.removed && has_proof) PL_TRY(require_basis(&summary, tx));
    if (r->member.removed)
        return PL_FAIL(PLEACH_EREFUSED, "its writer '%s' has been removed from the group",
                       r->member.name);
    r->author.role = r->member.role;
    PL_TRY(require_basis(&summary, tx));
    PL_TRY(read_manifest(r, PL_BUNDLE_MANIFEST, !r->takes_alone));
    if (r->next_kind == PL_BUNDLE_MANIFEST_ALONE) {
        uint32_t days;
        PL_TRY(pl_retention_days(&days, tx));
        r->may_take_alone = !days && !r->takes_alone;
    }
    PL_TRY(read_manifest(r, PL_BUNDLE_MANIFEST_ALONE, r->takes_alone));
    if (!r->fetch.manifest.main.commits) return PLEACH_OK;

    r->fetch.source = &r->author;
    return pl_fetch_judge(&r->fetch, tx);
}

/* Stores all the records of a kind, as records of the kind `as`. */
static pleach_status take_all(reading *r, pl_bundle_kind kind, pl_record_kind as)
{
    pl_importer importer = {r->store, &r->author, &r->fetch,
                            .commits = &r->meter.progress.received};
    bool skips = (as == PL_RECORD_NAMED_OBJECT && !r->fetch.is_needed) ||
                 (r->takes_alone && (kind == PL_BUNDLE_OBJECT || kind == PL_BUNDLE_RUN));
    while (r->next_kind == kind) {
        PL_TRY(read_batch(r, as, SIZE_MAX));
        for (pl_bytes stream = pl_buf_bytes(&r->batch); stream.size;) {
            if (skips)
                stream.size = 0;
            else
                PL_TRY(pl_import(&importer, &stream));
            PL_TRY(pl_bundle_meter_tell(&r->meter));
        }
    }
    return PLEACH_OK;
}

/* One that is not needed leaves its history to be taken as commits. */
static pleach_status take_transfer(reading *r)
{
    PL_TRY(take_all(r, PL_BUNDLE_OBJECT, PL_RECORD_NAMED_OBJECT));
    if (!r->fetch.is_needed) return PLEACH_OK;
    PL_TRY(pl_store_write(r->store, pl_fetch_start_history, &r->fetch, NULL));
    PL_TRY(take_all(r, PL_BUNDLE_RUN, PL_RECORD_OLD_RUN));
    PL_TRY(pl_fetch_finish(&r->fetch, r->store, &r->meter.progress));
    return pl_bundle_meter_tell(&r->meter);
}

static pleach_status check_outcome(reading *r, pleach *snapshot)
{
    const pl_target *own = &snapshot->view->target;
    if (!r->member.name[0])
        PL_TRY(pl_member_by_device(&r->member, snapshot->tree, &r->author.device));
    if (!r->member.name[0]) return pl_admit_source(&snapshot->view->tx, &r->author);
    if (!pl_commit_ids_equal(&own->heads, &r->target.heads) ||
        pl_id_equal(&own->root, &r->target.root))
        return PLEACH_OK;
    return PL_FAIL(PLEACH_EDIVERGED, "this store and the bundle's writer hold the same commits but "
                                     "different states");
}

static pleach_status with_snapshot(reading *r, pleach_status (*look)(reading *, pleach *))
{
    pleach *snapshot;
    PL_TRY(pl_durable_snapshot(&snapshot, r->store));
    pleach_status rc = look(r, snapshot);
    pl_handle_release(snapshot);
    return rc;
}

static pleach_status follow_clock(pl_kv_txn *tx, void *context)
{
    const uint64_t *clock = context;
    return pl_stored_clock_follow_bundle(tx, clock[0], (int64_t)clock[1]);
}

static pleach_status take_end(reading *r)
{
    uint64_t size, clock[2];
    if (r->next_kind != PL_BUNDLE_END) return malformed();
    PL_TRY(read_number(&size, r, PL_BUNDLE_LENGTH_SIZE));
    if (size != sizeof clock) return size ? malformed() : PLEACH_OK;
    for (size_t i = 0; i < PL_COUNT(clock); i++)
        PL_TRY(read_number(&clock[i], r, sizeof *clock));
    if (r->author.role == PLEACH_READER) clock[0] = 0; /* As in a session. */
    return pl_store_write(r->store, follow_clock, clock, NULL);
}

static pleach_status read_bundle(reading *r, const char *path)
{
    PL_TRY(pl_decryptor_new(&r->decryptor, &r->author.device, path, pl_store_identity(r->store)));
    PL_TRY(with_snapshot(r, examine));
    PL_TRY(take_all(r, PL_BUNDLE_OBJECT_ALONE, PL_RECORD_NAMED_OBJECT));
    if (r->fetch.manifest.main.commits) PL_TRY(take_transfer(r));
    PL_TRY(take_all(r, PL_BUNDLE_RUN, PL_RECORD_RUN));
    PL_TRY(with_snapshot(r, check_outcome));
    PL_TRY(take_all(r, PL_BUNDLE_ACK, PL_RECORD_ACK));
    PL_TRY(take_end(r));
    pl_collect_unless_tended(r->store, SIZE_MAX);
    return PLEACH_OK;
}

static void dispose(reading *r)
{
    pl_decryptor_free(r->decryptor);
    pl_fetch_dispose(&r->fetch);
    pl_buf_dispose(&r->batch);
    pl_target_dispose(&r->target);
}

/* The writer has merged what this store cannot, so its state transfer can take the commits'
 * place. */
static pleach_status get_unstuck(reading *r, const char *path, pleach_status rc)
{
    if (!r->fetch.manifest.main.commits)
        return PL_FAIL(rc, "%s: have its writer write a full one", pleach_message(rc));
    reading again = {.store = r->store, .meter = r->meter, .fetch.is_stuck = true};
    again.fetch.install.has_diverged = rc == PLEACH_EDIVERGED;
    dispose(r);
    *r = again;
    return read_bundle(r, path);
}

static pleach_status discard_staging(pl_kv_txn *tx, void *context)
{
    (void)context;
    tx->frees = true;
    return pl_staging_discard(tx);
}

static pleach_status take_state_alone(reading *r, const char *path)
{
    reading again = {.store = r->store, .meter = r->meter, .takes_alone = true};
    dispose(r);
    *r = again;
    PL_TRY(pl_store_write(r->store, discard_staging, NULL, NULL));
    PL_TRY(pl_transfer_pins_release(r->store));
    return read_bundle(r, path);
}

pleach_status pleach_bundle_read(pleach_bundle_summary *out, pleach *store, const char *path,
                                 const pleach_bundle_options *options)
{
    reading r = {0};
    if (out) *out = (pleach_bundle_summary){0};
    PL_TRY(pl_require_main(store));
    if (!path) return PL_FAIL(PLEACH_EINVAL, "no path is given");
    PL_TRY(pl_bundle_meter_start(&r.meter, options));
    PL_TRY(pleach_flush(store));
    r.store = store->store;
    r.meter.progress.peer = r.member.name;
    pleach_status rc = read_bundle(&r, path);
    if ((rc == PLEACH_EDIVERGED || (rc == PLEACH_ECOLLECTED && r.kind == PL_BUNDLE_RUN)) &&
        !r.fetch.is_needed)
        rc = get_unstuck(&r, path, rc);
    if (rc == PLEACH_EFULL && r.may_take_alone) rc = take_state_alone(&r, path);
    if (rc != PLEACH_OK) pl_explain(rc, "cannot read %s: %s", path, pleach_message(rc));
    if (rc == PLEACH_OK && out) {
        out->commits = r.meter.progress.received;
        out->snapshot = r.fetch.is_needed;
        memcpy(out->writer, r.member.name, sizeof out->writer);
    }
    dispose(&r);
    return rc;
}
