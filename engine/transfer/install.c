#include "engine/transfer/install.h"

#include "engine/dag/meta.h"
#include "engine/dag/walk.h"
#include "engine/gc/acks.h"
#include "engine/merge/prerequisites.h"
#include "engine/merge/prune.h"
#include "engine/reconcile/reconcile.h"
#include "engine/store/retention.h"
#include "engine/store/store.h"
#include "engine/transfer/authority.h"
#include "engine/transfer/graft.h"
#include "engine/transfer/staging.h"
#include "storage/tree/chunker.h"
#include "storage/tree/refcounts.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct installation {
    pl_install *job;
    pl_kv_txn *tx;
    pl_manifest ours;     /* The store as it was. */
    pl_target main, base; /* The state transfer's, with their places in this DAG. */
    bool is_in_doubt;
    bool is_behind; /* The store lacks commits that the sender has collected. */
} installation;

static const uint8_t healed[] = {PL_AFTER_ALL, 'h'};

pleach_status pl_merge_history_is_healed(bool *out, const pl_tree *merge_history)
{
    pl_cursor cursor;
    pl_bytes row = {0};
    pl_cursor_init(&cursor, merge_history);
    pleach_status rc = pl_cursor_get(&row, &cursor, pl_bytes_of(healed, sizeof healed));
    *out = row.data != NULL;
    pl_cursor_dispose(&cursor);
    return rc;
}

static pleach_status install_in_empty(pl_kv_txn *tx, const pl_manifest *manifest)
{
    pl_target main = manifest->main, base = manifest->base;
    main.epoch = 1;
    base.root = base.merge_history = (pl_id){{0}};
    PL_TRY(pl_dag_exchange_tables(tx));
    for (size_t i = 0; i < manifest->chains.count; i++) {
        PL_TRY(pl_chain_save(tx, &manifest->chains.items[i]));
        PL_TRY(pl_openings_save(tx, &manifest->chains.items[i], &manifest->opening_lists.items[i]));
    }
    if (base.commits) PL_TRY(pl_target_save(tx, PL_REF(PL_BASE), &base));
    return pl_ref_set(tx, PL_REF(PL_MAIN_REF), &main);
}

static const pl_commit *end_of(const pl_chain *chain, pl_extent extent)
{
    return extent == PL_COLLECTED ? &chain->cut : &chain->tip;
}

static pleach_status find_here(pl_place *out, pl_kv_txn *tx, const pl_commit *stub)
{
    pl_found found;
    PL_TRY(pl_dag_find_stub(&found, tx, stub));
    *out = found.place;
    if (out->sequence) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's writers do not fit this store's");
}

/* `out` is as in the manifest, without its heads. */
static pleach_status place_theirs(pl_target *out, installation *in, pl_extent extent)
{
    const pl_manifest *theirs = in->job->manifest;
    pl_chains own = {0};
    *out = extent == PL_COLLECTED ? theirs->base : theirs->main;
    out->heads = (pl_commit_ids){0};
    out->version = (pl_version){0};
    pleach_status rc = pl_chains_load(&own, in->tx);
    for (size_t i = 0; i < theirs->chains.count && rc == PLEACH_OK; i++) {
        const pl_commit *end = end_of(&theirs->chains.items[i], extent);
        pl_place place;
        if (end->id.sequence && (rc = find_here(&place, in->tx, end)) == PLEACH_OK)
            rc = pl_chains_raise(&out->version, &own, place);
    }
    free(own.items);
    return rc;
}

/* Adds the side's heads that `other` lacks, or has among `other_heads`, which may be NULL. */
static pleach_status add_heads(pl_target *out, pl_kv_txn *tx, const pl_manifest *side,
                               pl_extent extent, const pl_version *other,
                               const pl_commit_ids *other_heads)
{
    const pl_target *target = extent == PL_COLLECTED ? &side->base : &side->main;
    for (size_t i = 0; i < side->chains.count; i++) {
        const pl_commit *end = end_of(&side->chains.items[i], extent);
        pl_place place;
        if (!pl_commit_ids_have(&target->heads, &end->id)) continue;
        PL_TRY(find_here(&place, tx, end));
        if (pl_version_has(other, place) &&
            !(other_heads && pl_commit_ids_have(other_heads, &end->id)))
            continue;
        PL_TRY(PL_PUSH(&out->heads, end->id));
        if (end->time > out->time) out->time = end->time;
    }
    return PLEACH_OK;
}

/* Makes `out` the target of what the DAG has, up to `extent`. */
static pleach_status unite(pl_target *out, const installation *in, pl_extent extent)
{
    const pl_manifest *theirs = in->job->manifest;
    bool is_base = extent == PL_COLLECTED;
    pl_chains chains = {0};
    out->heads.count = out->time = 0;
    PL_TRY(add_heads(out, in->tx, &in->ours, extent, &(is_base ? &in->base : &in->main)->version,
                     &(is_base ? &theirs->base : &theirs->main)->heads));
    PL_TRY(add_heads(out, in->tx, theirs, extent,
                     &(is_base ? &in->ours.base : &in->ours.main)->version, NULL));
    pl_commit_ids_sort(&out->heads);
    pleach_status rc = pl_chains_load(&chains, in->tx);
    if (rc == PLEACH_OK) rc = pl_chains_version(&out->version, &chains, extent);
    out->commits = pl_chains_excess(&chains, &out->version, NULL);
    free(chains.items);
    return rc;
}

/* A store that lacks none of the commits that the sender has collected keeps its history. */
static pleach_status graft(installation *in, const pl_store *store)
{
    const pl_manifest *theirs = in->job->manifest;
    pl_target base = {0};
    PL_TRY(pl_manifest_has_more(&in->is_behind, in->tx, theirs, PL_COLLECTED));
    if (in->is_behind) PL_TRY(pl_graft_collected(in->tx, theirs));
    PL_TRY(place_theirs(&in->base, in, PL_COLLECTED));
    PL_TRY(pl_graft_retained(in->tx, theirs));
    PL_TRY(place_theirs(&in->main, in, PL_MAIN));
    PL_TRY(pl_dag_share(in->tx, pl_store_identity(store), &in->main.version));
    if (!in->is_behind) return PLEACH_OK;
    pleach_status rc = unite(&base, in, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = pl_target_save(in->tx, PL_REF(PL_BASE), &base);
    pl_target_dispose(&base);
    return rc;
}

/* The sender's merge history lacks what it has collected, even where this DAG has that. */
static pleach_status require_their_base(installation *in)
{
    const pl_manifest *theirs = in->job->manifest;
    pl_draft merge_history;
    pl_id held = {{0}};
    pleach_status rc = PLEACH_OK;
    pl_draft_init(&merge_history, in->tx, &in->main.merge_history);
    for (size_t i = 0; i < theirs->chains.count && rc == PLEACH_OK; i++)
        if (pl_commit_ids_have(&theirs->base.heads, &theirs->chains.items[i].cut.id))
            rc = pl_prerequisite_add(&merge_history, PL_NO_KEY, &theirs->chains.items[i].cut);
    if (rc == PLEACH_OK) rc = pl_tree_save(&held, in->tx, &merge_history.tree);
    in->main.merge_history = held;
    pl_draft_dispose(&merge_history);
    return rc;
}

static pleach_status keep_under_tag(installation *in, const char *prefix)
{
    pl_ref tag = {.kind = PL_TAG};
    const uint8_t *state = in->ours.main.root.bytes + sizeof(pl_id) - 4;
    (void)snprintf(tag.name, sizeof tag.name, "%s%" PRIu64 "-%08" PRIx64, prefix,
                   in->ours.main.commits, pl_load_be(state, 4));
    memcpy(in->job->tag, tag.name, sizeof in->job->tag);
    return pl_ref_set(in->tx, &tag, &in->ours.main);
}

/* A checkpoint would bring the state back that has just been given up. */
static pleach_status drop_checkpoints(pl_kv_txn *tx)
{
    pl_refs refs;
    pleach_status rc = pl_refs_load(&refs, tx);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++)
        if (refs.items[i].ref.kind == PL_CHECKPOINT) rc = pl_ref_delete(tx, &refs.items[i].ref);
    pl_refs_dispose(&refs);
    return rc;
}

/* Old versions may have no way from the new state, and so need the old one. */
static pleach_status keep_old_state(installation *in, bool has_diverged)
{
    pl_version collected = {0};
    uint32_t days;
    if (has_diverged) PL_TRY(drop_checkpoints(in->tx));
    if (has_diverged || in->is_in_doubt) return keep_under_tag(in, PL_DIVERGED_TAG);
    /* A store that was asked to keep history is about to lose its way back to its own state. */
    PL_TRY(pl_retention_days(&days, in->tx));
    if (days && in->is_behind) return keep_under_tag(in, "before-snapshot-");
    pleach_status rc = pl_stored_version(&collected, in->tx, PL_COLLECTED);
    if (rc == PLEACH_OK && pl_version_contains(&in->ours.main.version, &collected))
        rc = pl_checkpoint_set(in->tx, &in->ours.main);
    pl_version_dispose(&collected);
    return rc;
}

static pleach_status merge_states(installation *in, pl_merger *merger)
{
    const pl_target *ours = &in->ours.main;
    pl_reconciliation sides = {ours,      &in->main,         in->job->may_commit,
                               &in->ours, in->job->manifest, false};
    PL_TRY(unite(&merger->target, in, PL_MAIN));
    in->job->has_diverged |= merger->target.commits == ours->commits &&
                             merger->target.commits == in->main.commits &&
                             !pl_id_equal(&ours->root, &in->main.root);
    merger->target.epoch++;
    PL_TRY(pl_reconcile(merger, &sides));
    in->job->has_diverged |= sides.has_diverged;
    PL_TRY(keep_old_state(in, in->job->has_diverged));
    if (in->job->has_diverged)
        PL_TRY(pl_draft_put(&merger->state.merge_history, pl_bytes_of(healed, sizeof healed),
                            PL_NO_KEY));
    PL_TRY(pl_merge_history_prune_all(&merger->state));
    return pl_merger_finish(merger);
}

/* Only time says that the sender has such a commit, unless a member has acknowledged it. */
static pleach_status find_doubt(installation *in, const pl_device *self)
{
    const pl_manifest *theirs = in->job->manifest;
    for (size_t i = 0; i < in->ours.chains.count && !in->is_in_doubt; i++) {
        const pl_chain *own = &in->ours.chains.items[i];
        const pl_chain *found = pl_manifest_find(theirs, &own->tip);
        uint64_t sequence = own->tip.id.sequence;
        bool is_held;
        if (!found || sequence >= found->cut.id.sequence || !pl_device_equal(&own->device, self) ||
            pl_openings_find(pl_manifest_openings(theirs, found), sequence))
            continue;
        PL_TRY(pl_acks_hold(&is_held, in->tx, pl_chain_place(own, sequence)));
        in->is_in_doubt = !is_held;
    }
    return PLEACH_OK;
}

static pleach_status install_in(installation *in, pl_store *store)
{
    pl_id held[2] = {{{0}}};
    pl_merger merger;
    PL_TRY(pl_target_load_whole(&in->ours.main, in->tx, PL_REF(PL_MAIN_REF)));
    if (!in->ours.main.commits) return install_in_empty(in->tx, in->job->manifest);
    PL_TRY(pl_target_load(&in->ours.base, in->tx, PL_REF(PL_BASE)));
    PL_TRY(pl_manifest_of(&in->ours, in->tx, &in->ours.main.version));
    PL_TRY(pl_root_move(&held[0], in->tx, &in->ours.main.root));
    PL_TRY(pl_root_move(&held[1], in->tx, &in->ours.main.merge_history));
    PL_TRY(find_doubt(in, &pl_store_identity(store)->device));
    PL_TRY(graft(in, store));
    PL_TRY(require_their_base(in));
    pleach_status rc =
        pl_merger_begin(&merger, pl_store_merge_context(store), in->tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK) rc = merge_states(in, &merger);
    pl_merger_dispose(&merger);
    PL_TRY(rc);
    PL_TRY(pl_root_move(&in->main.merge_history, in->tx, &(pl_id){{0}}));
    PL_TRY(pl_root_move(&held[0], in->tx, &(pl_id){{0}}));
    return pl_root_move(&held[1], in->tx, &(pl_id){{0}});
}

pleach_status pl_install_transfer(pl_install *install, pl_kv_txn *tx, pl_store *store)
{
    installation in = {.job = install, .tx = tx};
    install->tag[0] = '\0';
    pl_authority authority = {.tx = tx, .source = install->source, .manifest = install->manifest};
    pleach_status rc = pl_authority_check_sender(&authority);
    if (rc == PLEACH_OK) rc = install_in(&in, store);
    if (rc == PLEACH_OK) rc = pl_authority_check_result(&authority);
    pl_authority_dispose(&authority);
    pl_manifest_dispose(&in.ours);
    pl_target_dispose(&in.main);
    pl_target_dispose(&in.base);
    return rc == PLEACH_OK ? pl_staging_discard(tx) : rc;
}
