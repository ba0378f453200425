/* Putting a snapshot in place of main. */
#include "engine/intake.h"
#include "engine/log.h"
#include "engine/manifest.h"
#include "engine/sequence/rebase.h"
#include "engine/store.h"
#include "engine/walk.h"
#include "storage/stage.h"

#include <stdlib.h>

typedef struct kept_run {
    pl_run run;
    bool is_shared;
} kept_run;

typedef struct installation {
    pl_tx *tx;
    const pl_manifest *manifest;
    pl_strands strands; /* The store's own. */
    PL_ARRAY(kept_run) kept;
    pl_version unshared; /* The strands on which a commit that the snapshot lacks has come. */
    pl_pins pins;
    pl_head old; /* Main as it was, whose trees are held until the end. */
    pl_notes voids, stranded;
} installation;

static pleach_status keep_unshared(installation *in, const pl_step *step)
{
    const pl_strand *strand = pl_strands_find(&in->strands, step->first);
    pl_run run;
    pleach_status rc = pl_log_run(&run, in->tx, step->first);
    uint64_t shared = run.previous.sequence;
    for (pl_run_reader reader = pl_run_read(&run, true);
         rc == PLEACH_OK && !pl_version_reach(&in->unshared, step->first) && pl_run_next(&reader) &&
         pl_manifest_find(in->manifest, &reader.commit);)
        shared++;
    if (rc == PLEACH_OK && shared < step->run_end) {
        rc = pl_version_raise(&in->unshared, step->first);
        if (rc == PLEACH_OK)
            rc = PL_PUSH(&in->kept, ((kept_run){.is_shared = shared < strand->shared.id.sequence}));
        if (rc == PLEACH_OK)
            rc = pl_run_extend(&in->kept.items[in->kept.count - 1].run, &run, shared);
    }
    pl_run_dispose(&run);
    return rc;
}

static pleach_status find_unshared(installation *in)
{
    pl_version collected = {0}, all = {0};
    pl_walk walk = {0};
    pl_step step;
    pleach_status rc = pl_strands_version(&collected, &in->strands, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = pl_strands_version(&all, &in->strands, PL_EVERYTHING);
    if (rc == PLEACH_OK) rc = pl_walk_start(&walk, in->tx, &collected, &all);
    while (rc == PLEACH_OK && walk.stretches.count)
        if ((rc = pl_walk_next(&step, &walk, in->tx)) == PLEACH_OK) rc = keep_unshared(in, &step);
    pl_walk_dispose(&walk);
    pl_version_dispose(&collected);
    pl_version_dispose(&all);
    return rc;
}

/* The forks are about to be numbered anew, so each place carries its salt in the meantime. */
static pleach_status trade_forks_for_salts(installation *in, pl_version *version)
{
    pl_trail trail = {0};
    pleach_status rc = PLEACH_OK;
    for (size_t i = 0; i < version->count && rc == PLEACH_OK; i++) {
        pl_place *place = &version->items[i];
        const pl_strand *strand = pl_strands_find(&in->strands, *place);
        if (strand) rc = pl_trail_load(&trail, in->tx, strand);
        const pl_opening *opening = pl_trail_find(&trail, place->sequence);
        place->fork = opening ? opening->salt : 0;
    }
    free(trail.items);
    return rc;
}

static pleach_status restore_pin(installation *in, const pl_pinned *pinned)
{
    pl_head head = pinned->head;
    pleach_status rc = PLEACH_OK;
    head.version = (pl_version){0};
    for (size_t i = 0; i < pinned->head.version.count && rc == PLEACH_OK; i++) {
        pl_place place = pinned->head.version.items[i];
        rc = pl_moment_place(&place, in->tx, place.writer, (pl_moment){place.sequence, place.fork});
        if (rc == PLEACH_OK) rc = pl_strands_raise(&head.version, &in->strands, place);
    }
    if (rc == PLEACH_OK) rc = pl_head_save(in->tx, &pinned->pin, &head);
    pl_version_dispose(&head.version);
    return rc;
}

static bool outlives_snapshot(const pl_pin *pin)
{
    return pin->kind == PL_BRANCH || pin->kind == PL_TAG || pin->kind == PL_ORIGINAL;
}

static pleach_status clear_log(installation *in)
{
    for (size_t i = 0; i < in->pins.count; i++) {
        pl_pinned *pinned = &in->pins.items[i];
        PL_TRY(outlives_snapshot(&pinned->pin) ? trade_forks_for_salts(in, &pinned->head.version)
                                               : pl_pin_delete(in->tx, &pinned->pin));
    }
    PL_TRY(pl_log_exchange_tables(in->tx));
    PL_TRY(pl_intake_discard(in->tx));
    PL_TRY(pl_meta_delete_all(in->tx, PL_META_STRAND, PL_NO_KEY));
    PL_TRY(pl_meta_delete_all(in->tx, PL_META_TRAIL, PL_NO_KEY));
    return pl_meta_delete_all(in->tx, PL_META_ACK, PL_NO_KEY);
}

/* Nothing else would show that a strand which is all collected has the wrong device. */
static pleach_status check_devices(pl_tx *tx, const pl_manifest *manifest)
{
    pl_members members = {0};
    pleach_status rc = pl_members_load(&members, &(pl_tree){tx, manifest->main.root, NULL});
    size_t known = 0;
    for (size_t i = 0; i < manifest->strands.count; i++)
        for (size_t m = 0; m < members.count; m++)
            known += pl_device_equal(&members.items[m].device, &manifest->strands.items[i].device);
    free(members.items);
    if (rc != PLEACH_ECORRUPT && (rc != PLEACH_OK || known == manifest->strands.count)) return rc;
    return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's writers are not its members");
}

static pleach_status write_snapshot(pl_tx *tx, const pl_manifest *manifest, uint64_t epoch)
{
    pl_head main = manifest->main, base = manifest->base;
    main.epoch = epoch;
    base.root = base.annex = (pl_id){{0}};
    PL_TRY(check_devices(tx, manifest));
    for (size_t i = 0; i < manifest->strands.count; i++) {
        PL_TRY(pl_strand_save(tx, &manifest->strands.items[i]));
        PL_TRY(pl_trail_save(tx, &manifest->strands.items[i], &manifest->trails.items[i]));
    }
    if (base.commits) PL_TRY(pl_head_save(tx, PL_PIN(PL_BASE), &base));
    return pl_pin_set(tx, PL_PIN(PL_MAIN_HEAD), &main);
}

static pleach_status note_void(const pl_edit *edit, pl_bytes row, void *voids)
{
    pl_splice splice;
    if (edit->kind != PL_SPLICE || !pl_splice_read(&splice, edit->after) || splice.kind != PL_VOID)
        return PLEACH_OK;
    return pl_notes_add(voids, row, (pl_stamp){0}, edit->after);
}

static pleach_status merge_kept_runs(installation *in, pl_merger *merger)
{
    pl_sequences *sequences = &merger->state.sequences;
    for (size_t i = 0; i < in->kept.count; i++)
        for (pl_run_reader reader = pl_run_read(&in->kept.items[i].run, false);
             pl_run_next(&reader);)
            PL_TRY(pl_as_damage(pl_edits_each(&reader.commit, note_void, &in->voids)));
    sequences->voids = &in->voids;
    sequences->stranded = &in->stranded;
    for (size_t i = 0; i < in->kept.count; i++) {
        const kept_run *kept = &in->kept.items[i];
        pl_place last;
        PL_TRY(kept->is_shared ? pl_merger_add(merger, &kept->run, PL_NO_KEY, PL_APPLY)
                               : pl_log_append(&last, in->tx, &kept->run, PL_NO_KEY, false));
    }
    sequences->stranded = NULL;
    PL_TRY(pl_rebase(merger, &in->old, &in->stranded));
    return pl_merger_finish(merger);
}

static pleach_status replace_main(installation *in, pl_store *store)
{
    pl_id root = {{0}}, annex = {{0}};
    pl_merger merger;
    PL_TRY(pl_head_load(&in->old, in->tx, PL_PIN(PL_MAIN_HEAD)));
    PL_TRY(pl_root_move(&root, in->tx, &in->old.root));
    PL_TRY(pl_root_move(&annex, in->tx, &in->old.annex));
    PL_TRY(write_snapshot(in->tx, in->manifest, in->old.epoch + 1));
    pleach_status rc = pl_merger_begin(&merger, store, in->tx, PL_PIN(PL_MAIN_HEAD));
    if (rc == PLEACH_OK) rc = merge_kept_runs(in, &merger);
    pl_merger_dispose(&merger);
    PL_TRY(rc);
    PL_TRY(pl_root_move(&root, in->tx, &(pl_id){{0}}));
    return pl_root_move(&annex, in->tx, &(pl_id){{0}});
}

static pleach_status install(installation *in, pl_store *store)
{
    PL_TRY(pl_strands_load(&in->strands, in->tx));
    PL_TRY(pl_pins_load(&in->pins, in->tx));
    PL_TRY(find_unshared(in));
    PL_TRY(clear_log(in));
    PL_TRY(replace_main(in, store));
    PL_TRY(pl_strands_load(&in->strands, in->tx));
    for (size_t i = 0; i < in->pins.count; i++)
        if (outlives_snapshot(&in->pins.items[i].pin)) PL_TRY(restore_pin(in, &in->pins.items[i]));
    return PLEACH_OK;
}

pleach_status pl_manifest_install(pl_tx *tx, pl_store *store, const pl_manifest *manifest)
{
    installation in = {.tx = tx, .manifest = manifest};
    pleach_status rc = install(&in, store);
    for (size_t i = 0; i < in.kept.count; i++)
        pl_run_dispose(&in.kept.items[i].run);
    free(in.kept.items);
    free(in.strands.items);
    pl_version_dispose(&in.unshared);
    pl_pins_dispose(&in.pins);
    pl_head_dispose(&in.old);
    pl_notes_dispose(&in.voids);
    pl_notes_dispose(&in.stranded);
    return rc;
}
