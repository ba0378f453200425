/* Tags and branches, and merging between them. */
#include "engine/history/checkout.h"
#include "engine/history/revparse.h"
#include "engine/reconcile/by_state.h"
#include "engine/reconcile/reconcile.h"
#include "engine/store/store.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct ref_job {
    pl_store *store;
    pl_pin pin;
    const char *version;
    bool discard;
} ref_job;

static const char *kind_name(pl_pin_kind kind)
{
    return kind == PL_BRANCH ? "branch" : "tag";
}

static pl_bytes name_of(const pl_pin *pin)
{
    return pl_bytes_of(pin->name, strlen(pin->name));
}

static pleach_status pin_exists(bool *out, pl_kv_txn *tx, const pl_pin *pin)
{
    pl_head head;
    pleach_status rc = pl_head_load(&head, tx, pin);
    *out = head.commits != 0;
    pl_head_dispose(&head);
    return rc;
}

/* Gives `head` the trees of its version, in place of those it holds. */
static pleach_status give_trees(pl_kv_txn *tx, const pl_store *store, pl_head *head)
{
    pl_state state;
    pl_state_init(&state, store->types, tx, head);
    pleach_status rc = pl_checkout(&state, tx, &head->version);
    if (rc == PLEACH_OK) rc = pl_state_save(head, &state);
    pl_state_dispose(&state);
    return rc;
}

/* Every writer leaves a record on every peer for good, so a finished branch passes its own on. */
static pleach_status inherit_writer(pl_kv_txn *tx, const pl_pin *branch, const pl_version *version)
{
    pl_record spare;
    pl_own_writer writer;
    pl_place place;
    PL_TRY(pl_meta_first(&spare, tx, PL_META_SPARE_WRITER, PL_NO_KEY));
    if (!spare.value.data) return PLEACH_OK;
    PL_TRY(pl_own_writer_load(&writer, tx, PL_META_SPARE_WRITER, spare.key));
    PL_TRY(pl_log_place(&place, tx, &writer.tip));
    if (!pl_version_has(version, place)) return PLEACH_OK;
    PL_TRY(pl_meta_delete(tx, PL_META_SPARE_WRITER, spare.key));
    return pl_own_writer_save(tx, PL_META_WRITER, name_of(branch), &writer);
}

static pleach_status release_writer(pl_kv_txn *tx, const ref_job *job)
{
    pl_own_writer writer;
    pl_found found;
    uint8_t key[sizeof writer.tip.writer];
    PL_TRY(pl_own_writer_load(&writer, tx, PL_META_WRITER, name_of(&job->pin)));
    PL_TRY(pl_meta_delete(tx, PL_META_WRITER, name_of(&job->pin)));
    PL_TRY(pl_log_find(&found, tx, &writer.tip));
    bool is_own = false;
    if (found.is_shared)
        PL_TRY(pl_store_dir_recognise(&is_own, &job->store->dir, writer.fingerprint));
    if (!is_own) return PLEACH_OK;
    pl_store_be(key, writer.tip.writer, sizeof key);
    return pl_own_writer_save(tx, PL_META_SPARE_WRITER, pl_bytes_of(key, sizeof key), &writer);
}

static pleach_status create_ref(pl_kv_txn *tx, void *context)
{
    const ref_job *job = context;
    pl_head head;
    for (size_t i = 0; i < 2; i++) {
        pl_pin taken = pl_pin_named(i ? PL_TAG : PL_BRANCH, job->pin.name);
        bool exists;
        PL_TRY(pin_exists(&exists, tx, &taken));
        if (exists)
            return PL_FAIL(PLEACH_EEXISTS, "there is a %s '%s' already", kind_name(taken.kind),
                           taken.name);
    }
    pleach_status rc = pl_resolve_version(&head, tx, &job->store->line, job->version);
    if (rc == PLEACH_OK && !head.commits) rc = PL_FAIL(PLEACH_ENOTFOUND, "there is no commit yet");
    if (rc == PLEACH_OK) rc = give_trees(tx, job->store, &head);
    if (rc == PLEACH_OK) rc = pl_head_save(tx, &job->pin, &head);
    if (rc == PLEACH_OK && job->pin.kind == PL_BRANCH)
        rc = inherit_writer(tx, &job->pin, &head.version);
    pl_head_dispose(&head);
    return rc;
}

static pleach_status shorten_strand(pl_kv_txn *tx, const ref_job *job, pl_strand strand,
                                    uint64_t kept)
{
    pl_trail trail = {0};
    pl_place end = pl_strand_place(&strand, strand.tip.id.sequence);
    if (kept > strand.shared.id.sequence)
        PL_TRY(pl_log_end_run_at(tx, &job->store->identity, pl_strand_place(&strand, kept)));
    if (kept) PL_TRY(pl_log_mark(&strand.tip, tx, pl_strand_place(&strand, kept)));
    while (end.sequence > kept) {
        pl_run run;
        pleach_status rc = pl_log_header(&run, tx, end);
        if (rc == PLEACH_OK) rc = pl_log_delete_run(tx, end);
        end.sequence = run.previous.sequence;
        pl_run_dispose(&run);
        PL_TRY(rc);
    }
    if (!kept) PL_TRY(pl_trail_delete(tx, &strand));
    if (!kept) return pl_strand_delete(tx, &strand);
    pleach_status rc = pl_trail_load(&trail, tx, &strand);
    if (rc == PLEACH_OK) rc = pl_trail_save(tx, &strand, &trail);
    free(trail.items);
    return rc == PLEACH_OK ? pl_strand_save(tx, &strand) : rc;
}

/* Forks are numbered without gaps, so those of a forked writer are left alone. */
static pleach_status drop_unreachable(pl_kv_txn *tx, const ref_job *job, const pl_strands *strands,
                                      const pl_version *reachable)
{
    for (size_t i = 0; i < strands->count; i++) {
        const pl_strand *strand = &strands->items[i];
        pl_place tip = pl_strand_place(strand, strand->tip.id.sequence);
        uint64_t kept = pl_version_reach(reachable, tip);
        if (kept >= tip.sequence || pl_strands_find(strands, (pl_place){tip.writer, 1, 0}))
            continue;
        PL_TRY(shorten_strand(tx, job, *strand, kept));
    }
    return PLEACH_OK;
}

/* A tag does not count as a home for the commits, since deleting it asks no questions. */
static pleach_status refuse_if_unmerged(pl_kv_txn *tx, const pl_pin *branch)
{
    pl_version elsewhere = {0};
    const pl_version *own = NULL;
    pl_strands strands = {0};
    pl_pins pins;
    pleach_status rc = pl_pins_load(&pins, tx);
    if (rc == PLEACH_OK) rc = pl_strands_load(&strands, tx);
    if (rc == PLEACH_OK) rc = pl_strands_version(&elsewhere, &strands, PL_MAIN);
    for (size_t i = 0; i < pins.count && rc == PLEACH_OK; i++) {
        if (pins.items[i].pin.kind != PL_BRANCH) continue;
        if (strcmp(pins.items[i].pin.name, branch->name) == 0)
            own = &pins.items[i].head.version;
        else
            rc = pl_version_unite(&elsewhere, &pins.items[i].head.version);
    }
    uint64_t lost = rc == PLEACH_OK && own ? pl_strands_excess(&strands, own, &elsewhere) : 0;
    pl_pins_dispose(&pins);
    pl_version_dispose(&elsewhere);
    free(strands.items);
    if (!lost) return rc;
    return PL_FAIL(PLEACH_EBUSY, "the branch '%s' has %" PRIu64 " commits that are not merged",
                   branch->name, lost);
}

static pleach_status delete_ref(pl_kv_txn *tx, void *context)
{
    const ref_job *job = context;
    pl_version reachable = {0};
    pl_strands strands = {0};
    pl_pins pins;
    bool exists;
    PL_TRY(pin_exists(&exists, tx, &job->pin));
    if (!exists)
        return PL_FAIL(PLEACH_ENOTFOUND, "there is no %s '%s'", kind_name(job->pin.kind),
                       job->pin.name);
    if (!job->discard) PL_TRY(refuse_if_unmerged(tx, &job->pin));
    if (job->pin.kind == PL_BRANCH) PL_TRY(release_writer(tx, job));
    PL_TRY(pl_pin_delete(tx, &job->pin));
    pleach_status rc = pl_pins_load(&pins, tx);
    if (rc == PLEACH_OK) rc = pl_strands_load(&strands, tx);
    if (rc == PLEACH_OK) rc = pl_strands_version(&reachable, &strands, PL_MAIN);
    for (size_t i = 0; i < pins.count && rc == PLEACH_OK; i++)
        rc = pl_version_unite(&reachable, &pins.items[i].head.version);
    if (rc == PLEACH_OK) rc = drop_unreachable(tx, job, &strands, &reachable);
    pl_pins_dispose(&pins);
    pl_version_dispose(&reachable);
    free(strands.items);
    return rc;
}

static pleach_status change_ref(pleach *store, pl_pin_kind kind, const char *name, ref_job job,
                                pl_write_fn work)
{
    PL_TRY(pl_require_store(store));
    PL_TRY(pl_ref_name_check(name));
    job.store = store->store;
    job.pin = pl_pin_named(kind, name);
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

/* A branch that has lived through a snapshot, or stems from an old tag, may lack a way to main. */
static pleach_status merge_states(pl_merger *merger, const pl_head *ours, pl_head *theirs)
{
    pl_reconciliation sides = {.ours = ours, .theirs = theirs, .may_commit = true};
    PL_TRY(give_trees(merger->tx, merger->store, theirs));
    if (!merger->line.kind)
        PL_TRY(pl_log_share(merger->tx, &merger->store->identity, &merger->head.version));
    PL_TRY(pl_reconcile(merger, &sides));
    PL_TRY(pl_root_move(&theirs->root, merger->tx, &(pl_id){{0}}));
    return pl_root_move(&theirs->annex, merger->tx, &(pl_id){{0}});
}

static pleach_status merge_into(pl_merger *merger, pl_head *ours, pl_head *theirs, const char *name)
{
    pl_kv_txn *tx = merger->tx;
    pl_version *version = &merger->head.version;
    PL_TRY(pl_head_load_whole(ours, tx, &merger->line));
    PL_TRY(pl_version_copy(version, &ours->version));
    PL_TRY(pl_head_unite_named(&merger->head, tx, &merger->line, name));
    if (merger->head.commits == ours->commits) return PLEACH_OK;
    merger->advanced = true;
    pleach_status rc = pl_checkout(&merger->state, tx, version);
    if (rc == PLEACH_ECOLLECTED) {
        PL_TRY(pl_resolve_version(theirs, tx, &merger->line, name));
        return merge_states(merger, ours, theirs);
    }
    if (rc != PLEACH_OK || merger->line.kind) return rc;
    PL_TRY(pl_annex_adopt(&merger->state.annex, &(pl_tree){tx, ours->annex, NULL}));
    return pl_log_share(tx, &merger->store->identity, version);
}

static pleach_status merge_version(pl_kv_txn *tx, void *context)
{
    const ref_job *job = context;
    pl_merger merger;
    pl_head ours = {0}, theirs = {0};
    pleach_status rc = pl_merger_begin(&merger, job->store, tx, &job->pin);
    if (rc == PLEACH_OK) rc = merge_into(&merger, &ours, &theirs, job->version);
    if (rc == PLEACH_OK) rc = pl_merger_finish(&merger);
    pl_merger_dispose(&merger);
    pl_head_dispose(&ours);
    pl_head_dispose(&theirs);
    return rc;
}

pleach_status pleach_merge(pleach *store, const char *version)
{
    PL_TRY(pl_require_store(store));
    ref_job job = {store->store, store->store->line, version, false};
    return pl_store_write_alone(job.store, merge_version, &job);
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const pl_pinned *)a)->pin.name, ((const pl_pinned *)b)->pin.name);
}

pleach_status pleach_refs_each(pleach *store, pleach_ref_fn callback, void *context)
{
    pl_kv_txn tx;
    pl_pins pins;
    pl_strands strands = {0};
    pl_version main = {0};
    if (!callback) return PL_FAIL(PLEACH_EINVAL, "the callback is NULL");
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_kv_begin_read(&tx, store->store->dir.kv));
    pleach_status rc = pl_pins_load(&pins, &tx);
    if (rc == PLEACH_OK) rc = pl_strands_load(&strands, &tx);
    if (rc == PLEACH_OK) rc = pl_strands_version(&main, &strands, PL_MAIN);
    pl_kv_txn_end(&tx);
    if (pins.count) qsort(pins.items, pins.count, sizeof *pins.items, by_name);
    for (size_t i = 0; i < pins.count && rc == PLEACH_OK; i++) {
        const pl_pin *pin = &pins.items[i].pin;
        const pl_head *head = &pins.items[i].head;
        pleach_ref ref = {.name = pin->name,
                          .is_branch = pin->kind == PL_BRANCH,
                          .ahead = pl_strands_excess(&strands, &head->version, &main),
                          .behind = pl_strands_excess(&strands, &main, &head->version),
                          .head_count = head->heads.count,
                          .heads = head->heads.items};
        if ((ref.is_branch || pin->kind == PL_TAG) && !callback(&ref, context)) break;
    }
    pl_pins_dispose(&pins);
    pl_version_dispose(&main);
    free(strands.items);
    return rc;
}
