#include "engine/records/export.h"

#include "engine/gc/acks.h"
#include "engine/gc/horizon.h"
#include "engine/merge/member_rows.h"
#include "engine/reconcile/manifest.h"
#include "storage/base/compress.h"

/* Puts what was written to `payload`, unless that failed, and disposes of it. */
static pleach_status put_buf(pl_exporter to, pl_record_kind kind, pl_buf *payload, pleach_status rc)
{
    if (rc == PLEACH_OK) rc = pl_buf_status(payload);
    if (rc == PLEACH_OK) rc = to.put(to.context, kind, pl_buf_bytes(payload));
    pl_buf_dispose(payload);
    return rc;
}

/* A run's signature is on its last commit, so it may be cut at the front only. */
static pleach_status encode_from(pl_buf *out, pl_kv_txn *tx, pl_place first)
{
    pl_run run, rest = {0};
    pleach_status rc = pl_dag_run(&run, tx, first);
    if (rc == PLEACH_OK) rc = pl_run_extend(&rest, &run, first.sequence - 1);
    if (rc == PLEACH_OK) rc = pl_run_encode(out, &rest);
    pl_run_dispose(&rest);
    pl_run_dispose(&run);
    return rc;
}

pleach_status pl_export_run(pl_exporter to, pl_record_kind kind, pl_walk *walk, pl_kv_txn *tx,
                            uint64_t *commits)
{
    pl_step step;
    pl_buf rest = {0};
    pl_bytes record;
    PL_TRY(pl_walk_next(&step, walk, tx));
    *commits += step.last - step.first.sequence + 1;
    if (!step.whole) return put_buf(to, kind, &rest, encode_from(&rest, tx, step.first));
    PL_TRY(pl_dag_record(&record, tx, step.first));
    return to.put(to.context, kind, record);
}

typedef struct voucher_search {
    const pl_view *view;
    pl_bytes found;
} voucher_search;

static pleach_status consider_voucher(pl_bytes record, void *context)
{
    voucher_search *s = context;
    pl_device device;
    pl_member signer = {0};
    bool vouches = false;
    if (!s->found.size) PL_TRY(pl_ack_vouches(&vouches, &device, record, &s->view->target));
    if (vouches) PL_TRY(pl_member_by_device(&signer, &s->view->state.rows.tree, &device));
    if (signer.role >= PLEACH_WRITER) s->found = record;
    return PLEACH_OK;
}

static pleach_status export_manifest(pl_exporter to, pl_view *view, const pl_id *alone)
{
    pl_buf manifest = {0};
    voucher_search voucher = {.view = view};
    pl_member self;
    PL_TRY(pl_member_by_device(&self, &view->state.rows.tree,
                               &pl_store_identity(view->store)->device));
    if (self.role == PLEACH_READER) PL_TRY(pl_acks_each(&view->tx, consider_voucher, &voucher));
    pl_target main = view->target;
    if (alone) main.merge_history = *alone;
    return put_buf(to, PL_RECORD_MANIFEST, &manifest,
                   alone ? pl_manifest_write_alone(&manifest, &view->tx, &main, voucher.found)
                         : pl_manifest_write(&manifest, &view->tx, &main, voucher.found));
}

pleach_status pl_export_manifest(pl_exporter to, pl_view *view)
{
    return export_manifest(to, view, NULL);
}

pleach_status pl_export_manifest_alone(pl_exporter to, pl_view *view, const pl_id *merge_history)
{
    return export_manifest(to, view, merge_history);
}

static pleach_status compress(pl_buf *out, pl_bytes body)
{
    size_t size = body.size + body.size / 128 + 128; /* Enough for what does not compress. */
    if (!pl_buf_extend(out, size)) return PL_NO_MEMORY();
    PL_TRY(pl_compress(out->data, &size, body));
    pl_buf_truncate(out, size);
    return PLEACH_OK;
}

pleach_status pl_export_object(pl_exporter to, pl_record_kind kind, const pl_id *id, pl_bytes body)
{
    pl_buf payload = {0};
    if (kind == PL_RECORD_OBJECT) return to.put(to.context, kind, body);
    if (kind == PL_RECORD_COMPRESSED_OBJECT)
        return put_buf(to, kind, &payload, compress(&payload, body));
    pl_buf_put_bytes(&payload, pl_id_bytes(id));
    pl_buf_put_bytes(&payload, body);
    return put_buf(to, kind, &payload, PLEACH_OK);
}

pleach_status pl_export_own_ack(pl_buf *out, bool *settled, pl_view *view, pl_floor_memo *memo)
{
    pl_version floor = {0};
    pleach_status rc = pl_own_floor(&floor, settled, view->store, &view->tx, memo);
    if (rc == PLEACH_OK) rc = pl_ack_make(out, pl_store_identity(view->store), view, &floor);
    if (rc != PLEACH_OK) pl_buf_truncate(out, 0);
    pl_version_dispose(&floor);
    return rc;
}
