/* Tags and branches, and merging between them. */
#include "engine/history/checkout.h"
#include "engine/history/revparse.h"
#include "engine/merge/member_rows.h"
#include "engine/merge/old_values.h"
#include "engine/reconcile/by_state.h"
#include "engine/reconcile/reconcile.h"
#include "engine/store/own_writer.h"
#include "engine/store/store.h"
#include "engine/store/txn.h"
#include "storage/tree/refcounts.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct ref_job {
    pl_store *store;
    pl_ref ref;
    const char *version;
    bool discard;
} ref_job;

static const char *kind_name(pl_ref_kind kind)
{
    return kind == PL_BRANCH ? "branch" : "tag";
}

static pl_bytes name_of(const pl_ref *ref)
{
    return pl_bytes_of(ref->name, strlen(ref->name));
}

static pleach_status ref_exists(bool *out, pl_kv_txn *tx, const pl_ref *ref)
{
    pl_target target;
    pleach_status rc = pl_target_load(&target, tx, ref);
    *out = target.commits != 0;
    pl_target_dispose(&target);
    return rc;
}

/* Gives `target` the trees of its version, in place of those it holds. */
static pleach_status give_trees(pl_kv_txn *tx, const pl_types *types, pl_target *target)
{
    pl_state state;
    pl_state_init(&state, types, tx, target);
    pleach_status rc = pl_checkout(&state, tx, &target->version);
    if (rc == PLEACH_OK) rc = pl_state_save(target, &state);
    pl_state_dispose(&state);
    return rc;
}

/* Every writer leaves a record on every peer for good, so a finished branch passes its own on. */
static pleach_status inherit_writer(pl_kv_txn *tx, const pl_ref *branch, const pl_version *version)
{
    pl_record spare;
    pl_own_writer writer;
    pl_place place;
    PL_TRY(pl_meta_first(&spare, tx, PL_META_SPARE_WRITER, PL_NO_KEY));
    if (!spare.value.data) return PLEACH_OK;
    PL_TRY(pl_own_writer_load(&writer, tx, PL_META_SPARE_WRITER, spare.key));
    PL_TRY(pl_dag_place(&place, tx, &writer.tip));
    if (!pl_version_has(version, place)) return PLEACH_OK;
    PL_TRY(pl_meta_delete(tx, PL_META_SPARE_WRITER, spare.key));
    return pl_own_writer_save(tx, PL_META_WRITER, name_of(branch), &writer);
}

static pleach_status release_writer(pl_kv_txn *tx, const ref_job *job)
{
    pl_own_writer writer;
    pl_found found;
    uint8_t key[sizeof writer.tip.writer];
    PL_TRY(pl_own_writer_load(&writer, tx, PL_META_WRITER, name_of(&job->ref)));
    PL_TRY(pl_meta_delete(tx, PL_META_WRITER, name_of(&job->ref)));
    PL_TRY(pl_dag_find(&found, tx, &writer.tip));
    bool is_own = false;
    if (found.is_shared)
        PL_TRY(pl_store_dir_recognise(&is_own, pl_store_files(job->store), writer.fingerprint));
    if (!is_own) return PLEACH_OK;
    pl_store_be(key, writer.tip.writer, sizeof key);
    return pl_own_writer_save(tx, PL_META_SPARE_WRITER, pl_bytes_of(key, sizeof key), &writer);
}

static pleach_status create_ref(pl_kv_txn *tx, void *context)
{
    const ref_job *job = context;
    pl_target target;
    for (size_t i = 0; i < 2; i++) {
        pl_ref taken = pl_ref_named(i ? PL_TAG : PL_BRANCH, job->ref.name);
        bool exists;
        PL_TRY(ref_exists(&exists, tx, &taken));
        if (exists)
            return PL_FAIL(PLEACH_EEXISTS, "there is a %s '%s' already", kind_name(taken.kind),
                           taken.name);
    }
    pleach_status rc = pl_revparse_version(&target, tx, pl_store_ref(job->store), job->version);
    if (rc == PLEACH_OK && !target.commits)
        rc = PL_FAIL(PLEACH_ENOTFOUND, "there is no commit yet");
    if (rc == PLEACH_OK) rc = give_trees(tx, pl_store_types(job->store), &target);
    if (rc == PLEACH_OK) rc = pl_target_save(tx, &job->ref, &target);
    if (rc == PLEACH_OK && job->ref.kind == PL_BRANCH)
        rc = inherit_writer(tx, &job->ref, &target.version);
    pl_target_dispose(&target);
    return rc;
}

static pleach_status shorten_chain(pl_kv_txn *tx, const ref_job *job, pl_chain chain, uint64_t kept)
{
    pl_openings openings = {0};
    pl_place end = pl_chain_place(&chain, chain.tip.id.sequence);
    if (kept > chain.shared.id.sequence)
        PL_TRY(pl_dag_end_run_at(tx, pl_store_identity(job->store), pl_chain_place(&chain, kept)));
    if (kept) PL_TRY(pl_dag_stub(&chain.tip, tx, pl_chain_place(&chain, kept)));
    while (end.sequence > kept) {
        pl_run run;
        pleach_status rc = pl_dag_header(&run, tx, end);
        if (rc == PLEACH_OK) rc = pl_dag_delete_run(tx, end);
        end.sequence = run.previous.sequence;
        pl_run_dispose(&run);
        PL_TRY(rc);
    }
    if (!kept) PL_TRY(pl_openings_delete(tx, &chain));
    if (!kept) return pl_chain_delete(tx, &chain);
    pleach_status rc = pl_openings_load(&openings, tx, &chain);
    if (rc == PLEACH_OK) rc = pl_openings_save(tx, &chain, &openings);
    free(openings.items);
    return rc == PLEACH_OK ? pl_chain_save(tx, &chain) : rc;
}

/* Forks are numbered without gaps, so those of a forked writer are left alone. */
static pleach_status drop_unreachable(pl_kv_txn *tx, const ref_job *job, const pl_chains *chains,
                                      const pl_version *reachable)
{
    for (size_t i = 0; i < chains->count; i++) {
        const pl_chain *chain = &chains->items[i];
        pl_place tip = pl_chain_place(chain, chain->tip.id.sequence);
        uint64_t kept = pl_version_reach(reachable, tip);
        if (kept >= tip.sequence || pl_chains_find(chains, (pl_place){tip.writer, 1, 0})) continue;
        PL_TRY(shorten_chain(tx, job, *chain, kept));
    }
    return PLEACH_OK;
}

/* A tag does not count as a home for the commits, since deleting it asks no questions. */
static pleach_status refuse_if_unmerged(pl_kv_txn *tx, const pl_ref *branch)
{
    pl_version elsewhere = {0};
    const pl_version *own = NULL;
    pl_chains chains = {0};
    pl_refs refs;
    pleach_status rc = pl_refs_load(&refs, tx);
    if (rc == PLEACH_OK) rc = pl_chains_load(&chains, tx);
    if (rc == PLEACH_OK) rc = pl_chains_version(&elsewhere, &chains, PL_MAIN);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++) {
        if (refs.items[i].ref.kind != PL_BRANCH) continue;
        if (strcmp(refs.items[i].ref.name, branch->name) == 0)
            own = &refs.items[i].target.version;
        else
            rc = pl_version_unite(&elsewhere, &refs.items[i].target.version);
    }
    uint64_t lost = rc == PLEACH_OK && own ? pl_chains_excess(&chains, own, &elsewhere) : 0;
    pl_refs_dispose(&refs);
    pl_version_dispose(&elsewhere);
    free(chains.items);
    if (!lost) return rc;
    return PL_FAIL(PLEACH_EBUSY, "the branch '%s' has %" PRIu64 " commits that are not merged",
                   branch->name, lost);
}

static pleach_status delete_ref(pl_kv_txn *tx, void *context)
{
    const ref_job *job = context;
    pl_version reachable = {0};
    pl_chains chains = {0};
    pl_refs refs;
    bool exists;
    PL_TRY(ref_exists(&exists, tx, &job->ref));
    if (!exists)
        return PL_FAIL(PLEACH_ENOTFOUND, "there is no %s '%s'", kind_name(job->ref.kind),
                       job->ref.name);
    if (!job->discard) PL_TRY(refuse_if_unmerged(tx, &job->ref));
    if (job->ref.kind == PL_BRANCH) PL_TRY(release_writer(tx, job));
    PL_TRY(pl_ref_delete(tx, &job->ref));
    pleach_status rc = pl_refs_load(&refs, tx);
    if (rc == PLEACH_OK) rc = pl_chains_load(&chains, tx);
    if (rc == PLEACH_OK) rc = pl_chains_version(&reachable, &chains, PL_MAIN);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++)
        rc = pl_version_unite(&reachable, &refs.items[i].target.version);
    if (rc == PLEACH_OK) rc = drop_unreachable(tx, job, &chains, &reachable);
    pl_refs_dispose(&refs);
    pl_version_dispose(&reachable);
    free(chains.items);
    return rc;
}

static pleach_status change_ref(pleach *store, pl_ref_kind kind, const char *name, ref_job job,
                                pl_write_fn work)
{
    PL_TRY(pl_require_store(store));
    PL_TRY(pl_ref_name_check(name));
    job.store = store->store;
    job.ref = pl_ref_named(kind, name);
    return pl_store_write_alone(job.store, work, &job);
}

pleach_status pleach_tag_create(pleach *store, const char *name, const char *version)
{
    return change_ref(store, PL_TAG, name, (ref_job){.version = version}, create_ref);
}

pleach_status pleach_tag_delete(pleach *store, const char *name)
{
    return change_ref(store, PL_TAG, name, (ref_job){.discard = true}, delete_ref);
}

pleach_status pleach_branch_create(pleach *store, const char *name, const char *version)
{
    return change_ref(store, PL_BRANCH, name, (ref_job){.version = version}, create_ref);
}

pleach_status pleach_branch_delete(pleach *store, const char *name, bool discard)
{
    return change_ref(store, PL_BRANCH, name, (ref_job){.discard = discard}, delete_ref);
}

/* A branch that has lived through a state transfer, or stems from an old tag, may lack a way to
 * main. */
static pleach_status merge_states(pl_merger *merger, const pl_target *ours, pl_target *theirs)
{
    pl_reconciliation sides = {.ours = ours, .theirs = theirs, .may_commit = true};
    PL_TRY(give_trees(merger->tx, merger->context.types, theirs));
    if (!merger->current_ref.kind)
        PL_TRY(pl_dag_share(merger->tx, merger->context.identity, &merger->target.version));
    PL_TRY(pl_reconcile(merger, &sides));
    PL_TRY(pl_root_move(&theirs->root, merger->tx, &(pl_id){{0}}));
    return pl_root_move(&theirs->merge_history, merger->tx, &(pl_id){{0}});
}

/* No member would take the branch's commits, and main could never be rid of them. */
static pleach_status refuse_reader(const pl_merger *merger)
{
    pl_member self;
    PL_TRY(pl_member_by_device(&self, &merger->state.rows.tree, &merger->context.identity->device));
    if (self.role != PLEACH_READER) return PLEACH_OK;
    return PL_FAIL(PLEACH_EREFUSED, "this device is a reader, and may not merge into main");
}

static pleach_status merge_into(pl_merger *merger, pl_target *ours, pl_target *theirs,
                                const char *name)
{
    pl_kv_txn *tx = merger->tx;
    pl_version *version = &merger->target.version;
    PL_TRY(pl_target_load_whole(ours, tx, &merger->current_ref));
    PL_TRY(pl_version_copy(version, &ours->version));
    PL_TRY(pl_target_unite_named(&merger->target, tx, &merger->current_ref, name));
    if (merger->target.commits == ours->commits) return PLEACH_OK;
    if (!merger->current_ref.kind) PL_TRY(refuse_reader(merger));
    merger->advanced = true;
    pleach_status rc = pl_checkout(&merger->state, tx, version);
    if (rc == PLEACH_ECOLLECTED) {
        PL_TRY(pl_revparse_version(theirs, tx, &merger->current_ref, name));
        return merge_states(merger, ours, theirs);
    }
    if (rc != PLEACH_OK || merger->current_ref.kind) return rc;
    PL_TRY(pl_merge_history_adopt(&merger->state.merge_history,
                                  &(pl_tree){tx, ours->merge_history, NULL}));
    return pl_dag_share(tx, merger->context.identity, version);
}

static pleach_status merge_version(pl_kv_txn *tx, void *context)
{
    const ref_job *job = context;
    pl_merger merger;
    pl_target ours = {0}, theirs = {0};
    pleach_status rc = pl_merger_begin(&merger, pl_store_merge_context(job->store), tx, &job->ref);
    if (rc == PLEACH_OK) rc = merge_into(&merger, &ours, &theirs, job->version);
    if (rc == PLEACH_OK) rc = pl_old_values_prune(&merger.state.merge_history, PL_NO_KEY);
    if (rc == PLEACH_OK) rc = pl_merger_finish(&merger);
    pl_merger_dispose(&merger);
    pl_target_dispose(&ours);
    pl_target_dispose(&theirs);
    return rc;
}

pleach_status pleach_merge(pleach *store, const char *version)
{
    PL_TRY(pl_require_store(store));
    ref_job job = {store->store, *pl_store_ref(store->store), version, false};
    return pl_store_write_alone(job.store, merge_version, &job);
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const pl_ref_entry *)a)->ref.name, ((const pl_ref_entry *)b)->ref.name);
}

pleach_status pleach_refs_each(pleach *store, pleach_ref_fn callback, void *context)
{
    pl_kv_txn tx;
    pl_refs refs;
    pl_chains chains = {0};
    pl_version main = {0};
    if (!callback) return PL_FAIL(PLEACH_EINVAL, "the callback is NULL");
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store->store)));
    pleach_status rc = pl_refs_load(&refs, &tx);
    if (rc == PLEACH_OK) rc = pl_chains_load(&chains, &tx);
    if (rc == PLEACH_OK) rc = pl_chains_version(&main, &chains, PL_MAIN);
    pl_kv_txn_end(&tx);
    if (refs.count) qsort(refs.items, refs.count, sizeof *refs.items, by_name);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++) {
        const pl_ref *ref = &refs.items[i].ref;
        const pl_target *target = &refs.items[i].target;
        pleach_ref listed = {.name = ref->name,
                             .is_branch = ref->kind == PL_BRANCH,
                             .ahead = pl_chains_excess(&chains, &target->version, &main),
                             .behind = pl_chains_excess(&chains, &main, &target->version),
                             .head_count = target->heads.count,
                             .heads = target->heads.items};
        if ((listed.is_branch || ref->kind == PL_TAG) && !callback(&listed, context)) break;
    }
    pl_refs_dispose(&refs);
    pl_version_dispose(&main);
    free(chains.items);
    return rc;
}
