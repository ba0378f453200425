/* Writing a bundle: what a session would send, with the peer's side guessed from its
 * acknowledgements. */
#include "engine/bundle/bundle.h"
#include "engine/bundle/encryptor.h"
#include "engine/dag/meta.h"
#include "engine/dag/walk.h"
#include "engine/gc/acks.h"
#include "engine/gc/horizon.h"
#include "engine/members/proof.h"
#include "engine/merge/old_values.h"
#include "engine/merge/protocol.h"
#include "engine/merge/stored_clock.h"
#include "engine/reconcile/resolution.h"
#include "engine/records/export.h"
#include "engine/records/state_alone.h"
#include "engine/store/txn.h"
#include "storage/tree/cache.h"

#include <stdlib.h>

/* Fewer bytes of history are not worth sending the state beside them. */
#define LEAST_FOR_STATE_ALONE ((uint64_t)256 << 10)

typedef struct writing {
    pl_store *store;
    pl_view *view;
    pl_kv_txn *tx;
    pl_bundle_meter meter;
    pl_members members;
    unsigned protocol;
    pl_chains chains;
    pl_horizon horizon;

    pl_version basis; /* What the reader must hold, unless there is a state transfer. */
    pl_walk walk;
    pl_state_alone *alone; /* While that is being written. */
    bool has_rows;
    pl_encryptor *encryptor;
    pl_buf scratch;
} writing;

static pleach_status put_record(writing *w, pl_bundle_kind kind, pl_bytes payload)
{
    uint8_t header[1 + PL_BUNDLE_LENGTH_SIZE] = {(uint8_t)kind};
    pl_store_be(header + 1, payload.size, PL_BUNDLE_LENGTH_SIZE);
    PL_TRY(pl_encryptor_write(w->encryptor, pl_bytes_of(header, sizeof header)));
    PL_TRY(pl_encryptor_write(w->encryptor, payload));
    w->meter.progress.bytes_sent = pl_encryptor_file_size(w->encryptor);
    return pl_bundle_meter_tell(&w->meter);
}

static pleach_status put_exported(void *context, pl_record_kind kind, pl_bytes payload)
{
    if (((const writing *)context)->alone)
        return put_record(
            context, kind == PL_RECORD_MANIFEST ? PL_BUNDLE_MANIFEST_ALONE : PL_BUNDLE_OBJECT_ALONE,
            payload);
    return put_record(context,
                      kind == PL_RECORD_MANIFEST ? PL_BUNDLE_MANIFEST
                      : kind == PL_RECORD_RUN    ? PL_BUNDLE_RUN
                                                 : PL_BUNDLE_OBJECT,
                      payload);
}

static pleach_status put_scratch(writing *w, pl_bundle_kind kind)
{
    PL_TRY(pl_buf_status(&w->scratch));
    PL_TRY(put_record(w, kind, pl_buf_bytes(&w->scratch)));
    pl_buf_truncate(&w->scratch, 0);
    return PLEACH_OK;
}

/* A member's floor counts too: one that has never acknowledged holds the commit that added it. */
static pleach_status find_common_ground(writing *w)
{
    const char *name = w->meter.options.member;
    pl_member named = {0};
    if (name) PL_TRY(pl_member_by_name(&named, &w->view->state.rows.tree, name));
    if (w->meter.options.full) return PLEACH_OK;
    if (name && pl_device_equal(&named.device, &pl_store_identity(w->store)->device))
        return PL_FAIL(PLEACH_EINVAL, "'%s' is this device: a copy of it needs a full bundle",
                       name);
    PL_TRY(pl_version_copy(&w->basis, &w->horizon.main.version));
    for (size_t i = 0; i < w->horizon.members.count; i++) {
        pl_member_progress *progress = &w->horizon.members.items[i];
        if (progress->is_self || progress->member.removed ||
            (name && !pl_device_equal(&progress->member.device, &named.device)))
            continue;
        PL_TRY(pl_version_unite(&progress->held, &progress->floor));
        pl_version_intersect(&w->basis, &progress->held);
    }
    return PLEACH_OK;
}

/* A resolution can be taken only with a state transfer. */
static pleach_status make_full_if_resolved(writing *w)
{
    pl_pending_edits markers = {0};
    pleach_status rc = pl_resolutions_find(&markers, w->view->state.types, w->tx, &w->basis,
                                           &w->horizon.main.version);
    if (markers.all.count) {
        w->meter.options.full = true;
        w->basis.count = 0;
    }
    pl_pending_dispose(&markers);
    return rc;
}

/* Every member has acknowledged what is collected. */
static pleach_status plan(writing *w)
{
    PL_TRY(pl_members_load(&w->members, &w->view->state.rows.tree));
    PL_TRY(pl_protocol_of(&w->protocol, &w->view->state.rows.tree));
    PL_TRY(pl_chains_load(&w->chains, w->tx));
    PL_TRY(pl_horizon_find(&w->horizon, w->store, w->tx, NULL));
    PL_TRY(find_common_ground(w));
    PL_TRY(make_full_if_resolved(w));
    for (size_t i = 0; i < w->chains.count; i++)
        PL_TRY(pl_version_raise(
            &w->basis, pl_chain_place(&w->chains.items[i], w->chains.items[i].cut.id.sequence)));
    PL_TRY(pl_walk_start(&w->walk, w->tx, &w->basis, &w->horizon.main.version));
    w->meter.progress.to_send = w->walk.commits;
    return PLEACH_OK;
}

static pleach_status add_proof(writing *w)
{
    pl_buf proof = {0};
    pleach_status rc =
        pl_proof_write(&proof, &w->view->state.rows.tree, w->meter.options.full ? NULL : &w->basis);
    pl_buf_put_sized(&w->scratch, pl_buf_bytes(&proof));
    pl_buf_dispose(&proof);
    return rc;
}

static pleach_status put_summary(writing *w)
{
    pl_hash group;
    bool found;
    PL_TRY(pl_group_load(&group, &found, w->tx));
    pl_buf_put(&w->scratch, &group, sizeof group);
    pl_buf_put_varint(&w->scratch, w->walk.commits);
    pl_target_write(&w->scratch, &w->view->target, false);
    if (w->protocol > 1) PL_TRY(add_proof(w));
    for (size_t i = 0; i < w->basis.count && !w->meter.options.full; i++) {
        pl_commit stub;
        if (!w->basis.items[i].sequence) continue;
        PL_TRY(pl_dag_stub(&stub, w->tx, w->basis.items[i]));
        pl_buf_put_be(&w->scratch, stub.id.writer, sizeof stub.id.writer);
        pl_stub_write(&w->scratch, &stub);
    }
    return put_scratch(w, PL_BUNDLE_SUMMARY);
}

/* Recursion is as deep as the tree, which PL_MAX_LEVELS bounds. */
static pleach_status put_object(const pl_id *id, void *context)
{
    writing *w = context;
    pl_bytes body = pl_state_alone_object(w->alone, id);
    if (pl_id_is_empty(id)) return PLEACH_OK;
    if (!body.data) PL_TRY(pl_object_load(&body, w->tx, id));
    PL_TRY(pl_object_each_reference(id->bytes[0], body, put_object, w));
    return pl_export_object((pl_exporter){put_exported, w}, PL_RECORD_NAMED_OBJECT, id, body);
}

static pleach_status put_trees(writing *w)
{
    PL_TRY(put_object(&w->view->target.merge_history, w));
    return w->has_rows ? PLEACH_OK : put_object(&w->view->target.root, w);
}

/* It may double a bundle that is mostly of what has come and gone. A full one has the state anyway.
 */
static pleach_status is_state_worth_sending(bool *out, writing *w)
{
    uint64_t history, live, state;
    *out = false;
    PL_TRY(pl_commits_weigh(&history, w->view, &w->basis));
    if (w->meter.options.full)
        PL_TRY(pl_old_values_weigh(&history, &w->view->state.merge_history.tree));
    if (w->protocol < 2 || history < LEAST_FOR_STATE_ALONE) return PLEACH_OK;
    if ((*out = w->meter.options.full)) return PLEACH_OK;

    PL_TRY(pl_changes_weigh(&live, w->view, &w->basis));
    if (live > history / 2) return PLEACH_OK;
    PL_TRY(pl_state_weigh(&state, w->view, history));
    *out = state <= history;
    return PLEACH_OK;
}

static pleach_status put_state_alone(writing *w)
{
    PL_TRY(is_state_worth_sending(&w->has_rows, w));
    if (!w->has_rows) return PLEACH_OK;

    pleach_status rc = pl_state_alone_new(&w->alone, w->view);
    if (rc == PLEACH_OK)
        rc = pl_export_manifest_alone((pl_exporter){put_exported, w}, w->view,
                                      &w->alone->merge_history);
    if (rc == PLEACH_OK) rc = put_object(&w->alone->merge_history, w);
    if (rc == PLEACH_OK) rc = put_object(&w->view->target.root, w);
    pl_state_alone_free(w->alone);
    w->alone = NULL;
    return rc;
}

static pleach_status put_ack(pl_bytes record, void *context)
{
    return put_record(context, PL_BUNDLE_ACK, record);
}

static pleach_status put_acks(writing *w)
{
    pl_floor_memo memo = {0};
    bool settled;
    pleach_status rc = pl_export_own_ack(&w->scratch, &settled, w->view, &memo);
    if (rc == PLEACH_OK) rc = put_scratch(w, PL_BUNDLE_ACK);
    pl_version_dispose(&memo.below_own_tip);
    return rc == PLEACH_OK ? pl_acks_each(w->tx, put_ack, w) : rc;
}

static pleach_status put_end(writing *w)
{
    pl_stored_clock own;
    PL_TRY(pl_stored_clock_read(&own, w->tx, 0));
    if (own.clock.offset) {
        pl_buf_put_be(&w->scratch, own.time, sizeof own.time);
        pl_buf_put_be(&w->scratch, (uint64_t)own.clock.offset, sizeof own.clock.offset);
    }
    return put_scratch(w, PL_BUNDLE_END);
}

static pleach_status write_bundle(writing *w, const char *path)
{
    PL_TRY(plan(w));
    PL_TRY(pl_encryptor_new(&w->encryptor, path, pl_store_identity(w->store), &w->members,
                            w->protocol));
    PL_TRY(put_summary(w));
    if (w->meter.options.full) PL_TRY(pl_export_manifest((pl_exporter){put_exported, w}, w->view));
    PL_TRY(put_state_alone(w));
    if (w->meter.options.full) PL_TRY(put_trees(w));
    while (w->walk.stretches.count)
        PL_TRY(pl_export_run((pl_exporter){put_exported, w}, PL_RECORD_RUN, &w->walk, w->tx,
                             &w->meter.progress.sent));
    PL_TRY(put_acks(w));
    PL_TRY(put_end(w));
    return pl_encryptor_finish(w->encryptor);
}

pleach_status pleach_bundle_write(pleach_bundle_summary *out, pleach *store, const char *path,
                                  const pleach_bundle_options *options)
{
    writing w = {0};
    pleach *snapshot;
    if (out) *out = (pleach_bundle_summary){0};
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_bundle_meter_start(&w.meter, options));
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    w.store = store->store;
    w.view = snapshot->view;
    w.tx = &w.view->tx;
    pleach_status rc = pl_require_role(snapshot, PLEACH_READER);
    if (rc == PLEACH_OK) rc = write_bundle(&w, path);
    if (rc == PLEACH_OK && out)
        *out = (pleach_bundle_summary){.commits = w.meter.progress.sent,
                                       .snapshot = w.meter.options.full};
    pl_encryptor_free(w.encryptor);
    pl_buf_dispose(&w.scratch);
    pl_walk_dispose(&w.walk);
    pl_version_dispose(&w.basis);
    pl_horizon_dispose(&w.horizon);
    free(w.chains.items);
    free(w.members.items);
    pl_handle_release(snapshot);
    return rc;
}
