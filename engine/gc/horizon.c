#include "engine/gc/horizon.h"

#include "engine/dag/walk.h"
#include "engine/gc/acks.h"
#include "engine/members/appeal.h"
#include "engine/merge/stored_clock.h"
#include "engine/store/own_writer.h"

#include <stdlib.h>

/* An open transaction may have begun before the latest merges, but not before the last commit. */
static pleach_status allow_for_writer(pl_version *floor, pl_kv_txn *tx, pl_floor_memo *memo)
{
    pl_own_writer own;
    pl_target main;
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    if (memo->epoch != main.epoch) memo->below_own_tip.count = 0;
    memo->epoch = main.epoch;
    pl_target_dispose(&main);
    if (rc == PLEACH_OK) rc = pl_own_writer_load(&own, tx, PL_META_WRITER, PL_NO_KEY);
    if (rc == PLEACH_OK && own.tip.sequence)
        rc = pl_version_close(&memo->below_own_tip, tx, &(pl_commit_ids){&own.tip, 1, 1}, 0);
    if (rc != PLEACH_OK) memo->below_own_tip.count = 0;
    pl_version_intersect(floor, &memo->below_own_tip);
    return rc;
}

static pleach_status lower_to_refs(pl_version *floor, pl_kv_txn *tx, bool with_original)
{
    pl_refs refs;
    pl_stored_clock own = {0};
    if (with_original) PL_TRY(pl_stored_clock_read(&own, tx, 0));
    pleach_status rc = pl_refs_load(&refs, tx);
    for (size_t i = 0; i < refs.count; i++) {
        const pl_ref_entry *entry = &refs.items[i];
        if (entry->ref.kind == PL_BRANCH || (with_original && entry->ref.kind == PL_ORIGINAL &&
                                             pl_original_is_awaited(&entry->target, own.time)))
            pl_version_intersect(floor, &entry->target.version);
    }
    pl_refs_dispose(&refs);
    return rc;
}

/* The lock is looked at after `tx` began, so a writer that takes it later starts from no less. */
pleach_status pl_own_floor(pl_version *out, bool *settled, pl_store *store, pl_kv_txn *tx,
                           pl_floor_memo *memo)
{
    *settled = !memo || !pl_store_dir_is_locked(pl_store_files(store));
    PL_TRY(pl_stored_version(out, tx, PL_MAIN));
    PL_TRY(lower_to_refs(out, tx, false));
    return *settled ? PLEACH_OK : allow_for_writer(out, tx, memo);
}

static pleach_status place_of_event(pl_place *out, pl_kv_txn *tx, const pl_member *member)
{
    return pl_dot_place(out, tx, member->writer, member->dot);
}

static pleach_status find_progress(pl_member_progress *progress, pl_store *store, pl_kv_txn *tx,
                                   pl_floor_memo *memo)
{
    pl_acked acked;
    pl_place admission;
    bool settled;
    if (progress->is_self) {
        PL_TRY(pl_stored_version(&progress->held, tx, PL_MAIN));
        PL_TRY(pl_own_floor(&progress->floor, &settled, store, tx, memo));
        return lower_to_refs(&progress->floor, tx, true);
    }
    pleach_status rc = pl_acked_load(&acked, tx, &progress->member.device);
    progress->held = acked.held;
    progress->floor = acked.floor;
    if (rc != PLEACH_OK || progress->member.removed) return rc;
    /* A newcomer starts from no less than the commit that added it. */
    PL_TRY(place_of_event(&admission, tx, &progress->member));
    if (pl_version_has(&progress->floor, admission)) return PLEACH_OK;
    return pl_version_close_at(&progress->floor, tx, admission, 0);
}

static pleach_status add_member(pl_horizon *horizon, const pl_member *member, pl_store *store,
                                pl_kv_txn *tx, pl_floor_memo *memo)
{
    bool is_self = pl_device_equal(&member->device, &pl_store_identity(store)->device);
    PL_TRY(
        PL_PUSH(&horizon->members, ((pl_member_progress){.member = *member, .is_self = is_self})));
    pl_member_progress *progress = &horizon->members.items[horizon->members.count - 1];
    PL_TRY(find_progress(progress, store, tx, memo));
    pl_version_intersect(&horizon->version, &progress->floor);
    return PLEACH_OK;
}

/* Until a member knows of a removal, it may accept more of the removed device's commits. */
static pleach_status removal_is_settled(bool *out, const pl_horizon *horizon, pl_kv_txn *tx,
                                        const pl_member *removed)
{
    pl_place removal;
    PL_TRY(place_of_event(&removal, tx, removed));
    *out = true;
    for (size_t i = 0; i < horizon->members.count; i++) {
        const pl_member_progress *progress = &horizon->members.items[i];
        if (!progress->member.removed && !pl_version_has(&progress->held, removal) &&
            !pl_version_has(&progress->floor, removal))
            *out = false;
    }
    return PLEACH_OK;
}

static pleach_status add_members(pl_horizon *horizon, const pl_members *members,
                                 const pl_roster *roster, pl_store *store, pl_kv_txn *tx,
                                 pl_floor_memo *memo)
{
    for (size_t i = 0; i < members->count; i++)
        if (!members->items[i].removed)
            PL_TRY(add_member(horizon, &members->items[i], store, tx, memo));
    for (size_t i = 0; i < members->count; i++) {
        const pl_member *member = &members->items[i];
        size_t appeal;
        bool settled;
        if (!member->removed) continue;
        PL_TRY(removal_is_settled(&settled, horizon, tx, member));
        /* A senior that comes back needs the history, to undo what its remover has done. */
        PL_TRY(
            pl_appeal_find(&appeal, tx, roster, pl_roster_first_of(roster, &member->device), NULL));
        if (!settled || appeal != PL_NO_CHANGE ||
            pl_device_equal(&member->device, &pl_store_identity(store)->device))
            PL_TRY(add_member(horizon, member, store, tx, memo));
    }
    return PLEACH_OK;
}

pleach_status pl_horizon_find(pl_horizon *out, pl_store *store, pl_kv_txn *tx, pl_floor_memo *memo)
{
    pl_members members = {0};
    pl_roster roster;
    *out = (pl_horizon){0};
    PL_TRY(pl_target_load_whole(&out->main, tx, PL_REF(PL_MAIN_REF)));
    PL_TRY(pl_version_copy(&out->version, &out->main.version));
    pleach_status rc = pl_roster_load(&roster, &(pl_tree){tx, out->main.root, NULL});
    if (rc == PLEACH_OK) rc = pl_members_of(&members, &roster);
    if (rc == PLEACH_OK) rc = add_members(out, &members, &roster, store, tx, memo);
    pl_roster_dispose(&roster);
    free(members.items);
    return rc;
}

void pl_horizon_dispose(pl_horizon *horizon)
{
    for (size_t i = 0; i < horizon->members.count; i++) {
        pl_version_dispose(&horizon->members.items[i].held);
        pl_version_dispose(&horizon->members.items[i].floor);
    }
    free(horizon->members.items);
    pl_target_dispose(&horizon->main);
    pl_version_dispose(&horizon->version);
}
