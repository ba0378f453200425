#include "engine/reconcile/reconcile.h"

#include "engine/dag/meta.h"
#include "engine/dag/walk.h"
#include "engine/merge/prerequisites.h"
#include "engine/reconcile/by_state.h"
#include "storage/tree/refcounts.h"

#include <stdlib.h>

/* What keeps a side's own commits from being merged into another state, the least first. */
typedef enum obstacle {
    NONE,
    RESOLUTION,
    RESOLUTION_BY_STATE,
    COLLECTION
} obstacle;

typedef struct party {
    const pl_target *target;
    const pl_types *types;
    pl_side side;
    pl_manifest looked_up;
    pl_pending_edits markers; /* Of its own commits. */
    obstacle obstacle;
    /* False if its merge history came from a store that had collected some of its own commits. */
    bool tells_changes;
    uint64_t writes; /* How many of its own commits are no resolutions. */
    pl_stamp last_resolution;
    pl_id held[2];
} party;

typedef struct reconciler {
    pl_merger *merger;
    party *base, *other;
    bool by_state; /* For objects of operations. */
    const pl_commit *commit;
    pl_delta delta;
    pl_pending_edits conflicts;
    pl_resolution resolution;
} reconciler;

static void weigh_resolutions(party *p)
{
    for (size_t i = 0; i < p->markers.all.count; i++) {
        const pl_pending_edit *pending = &p->markers.all.items[i];
        pl_departure departure = PL_REVERSIBLE;
        (void)pl_edit_is_marker(&departure, p->types,
                                &(pl_edit){.kind = PL_OPERATION,
                                           .key = pending->object_key,
                                           .after = pending->encoded});
        obstacle found = departure == PL_BY_STATE ? RESOLUTION_BY_STATE : RESOLUTION;
        if (found > p->obstacle) p->obstacle = found;
        p->writes -= !i || pl_stamp_compare(pending->stamp, pending[-1].stamp) != 0;
        if (pl_stamp_compare(pending->stamp, p->last_resolution) > 0)
            p->last_resolution = pending->stamp;
    }
}

static pleach_status find_obstacle(party *p, pl_kv_txn *tx, const pl_version *other)
{
    pl_version collected = {0};
    pl_chains chains = {0};
    PL_TRY(pl_resolutions_find(&p->markers, p->types, tx, other, &p->target->version));
    pleach_status rc = pl_chains_load(&chains, tx);
    if (rc == PLEACH_OK) rc = pl_chains_version(&collected, &chains, PL_COLLECTED);
    p->writes = pl_chains_excess(&chains, &p->target->version, other);
    weigh_resolutions(p);
    pl_version_intersect(&collected, &p->target->version);
    if (!pl_version_contains(other, &collected)) p->obstacle = COLLECTION;
    pl_version_dispose(&collected);
    free(chains.items);
    return rc;
}

/* Saving the merger's state may give up the ref's reference to either side's trees. */
static pleach_status open_party(party *p, pl_kv_txn *tx, const pl_manifest *commits,
                                const pl_target *other)
{
    p->side = (pl_side){{tx, p->target->root, NULL}, {tx, p->target->merge_history, NULL}, commits};
    PL_TRY(pl_root_move(&p->held[0], tx, &p->target->root));
    PL_TRY(pl_root_move(&p->held[1], tx, &p->target->merge_history));
    if (!commits) {
        PL_TRY(pl_manifest_of(&p->looked_up, tx, &p->target->version));
        p->side.commits = &p->looked_up;
    }
    PL_TRY(pl_prerequisites_met(&p->tells_changes, &p->side.merge_history, PL_NO_KEY,
                                &other->version));
    return find_obstacle(p, tx, &other->version);
}

static pleach_status close_party(party *p, pl_kv_txn *tx, pleach_status rc)
{
    for (size_t i = 0; i < PL_COUNT(p->held) && rc == PLEACH_OK; i++)
        rc = pl_root_move(&p->held[i], tx, &(pl_id){{0}});
    pl_manifest_dispose(&p->looked_up);
    pl_pending_dispose(&p->markers);
    return rc;
}

static bool is_resolved(const party *p, pl_bytes object_key)
{
    for (size_t i = 0; i < p->markers.all.count; i++)
        if (pl_bytes_equal(p->markers.all.items[i].object_key, object_key)) return true;
    return false;
}

/* A resolution may have made edits anew that the base has in another form, so it is not replayed.
 */
static pleach_status replay_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    reconciler *r = context;
    const pl_type *type = pl_type_of_row(r->merger->state.types, row);
    pl_stamp stamp = pl_stamp_of(r->commit);
    if (edit->kind == PL_OPERATION && (r->by_state || is_resolved(r->other, row)))
        return pl_pending_add_operation(&r->conflicts, stamp, edit);
    if (r->other->obstacle == COLLECTION) return PLEACH_OK;
    if (r->other->obstacle && edit->kind != PL_OPERATION && type && type->resolve)
        PL_TRY(pl_pending_add(&r->conflicts, pl_without_row_id(row), stamp, PL_NO_KEY));
    PL_TRY(pl_state_apply(&r->merger->state, r->commit, edit, row));
    return pl_merger_save_if_large(r->merger);
}

static pleach_status replay_commit(const pl_commit *commit, pl_place place, void *context)
{
    reconciler *r = context;
    r->commit = commit;
    PL_TRY(pl_edits_visit(&r->delta, commit, replay_edit, r));
    return pl_state_end_commit(&r->merger->state, place);
}

static pleach_status replay(reconciler *r)
{
    pl_merger *merger = r->merger;
    pl_version from = {0};
    merger->state.unmergeable = &r->conflicts;
    pleach_status rc = pl_stored_version(&from, merger->tx, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = pl_version_unite(&from, &r->base->target->version);
    if (rc == PLEACH_OK)
        rc = pl_commits_each(merger->tx, &from, &r->other->target->version, replay_commit, r);
    merger->state.unmergeable = NULL;
    pl_version_dispose(&from);
    return rc == PLEACH_OK ? pl_state_flush(&merger->state) : rc;
}

static pleach_status merge_other(reconciler *r)
{
    const pl_side *base = &r->base->side, *other = &r->other->side;
    pl_pending_dispose(&r->conflicts);
    pl_merger_restart(r->merger, r->base->target);
    PL_TRY(replay(r));
    if (r->other->obstacle == COLLECTION) PL_TRY(pl_merge_by_state(r->merger, base, other));
    if (r->by_state) PL_TRY(pl_conflicts_by_state(&r->conflicts, r->merger, base, other));
    return pl_merge_history_adopt(&r->merger->state.merge_history, &other->merge_history);
}

static pleach_status resolve_object(const pl_pending_edit *edits, size_t count, void *context)
{
    reconciler *r = context;
    pl_state *state = &r->merger->state;
    pl_conflict conflict = {edits->object_key,
                            &r->base->side,
                            &r->other->side,
                            state,
                            edits,
                            count,
                            r->by_state,
                            &r->resolution,
                            r->other->writes != 0,
                            r->other->tells_changes};
    while (conflict.count && !edits[conflict.count - 1].encoded.size)
        conflict.count--;
    PL_TRY(pl_type_of_row(state->types, edits->object_key)->resolve(&conflict));
    return pl_merger_save_if_large(r->merger);
}

static pleach_status resolve(reconciler *r)
{
    PL_TRY(pl_resolution_start(&r->resolution, r->merger));
    r->resolution.departure = r->by_state          ? PL_BY_STATE
                              : r->other->obstacle ? PL_IRREVERSIBLE
                                                   : PL_REVERSIBLE;
    PL_TRY(pl_pending_each(&r->conflicts, resolve_object, r));
    return pl_resolution_commit(&r->resolution, r->merger);
}

/* Of two resolutions of the same writes the later stands, or crossing bundles would never end. */
static bool builds_on_ours(const party *ours, const party *theirs)
{
    if (!ours->writes && !theirs->writes)
        return pl_stamp_compare(ours->last_resolution, theirs->last_resolution) > 0;
    if (!ours->obstacle || ours->obstacle != theirs->obstacle)
        return ours->obstacle > theirs->obstacle;
    /* The other side's changes must then be made anew, which is best where they are known. */
    return !theirs->writes || (ours->writes && !ours->tells_changes && theirs->tells_changes);
}

typedef struct overruling {
    pl_cursor rows;
    bool may;
} overruling;

static pleach_status look_for_deleted(const pl_edit *edit, pl_bytes row, void *context)
{
    overruling *o = context;
    pl_bytes value = {0};
    if (edit->kind == PL_DELETE) PL_TRY(pl_cursor_get(&value, &o->rows, row));
    o->may &= !value.data;
    return PLEACH_OK;
}

static pleach_status look_in_commit(const pl_commit *commit, pl_place place, void *context)
{
    (void)place;
    return pl_edits_each(commit, look_for_deleted, context);
}

/* A row that any commit has deleted must be gone, since a merge by state goes by that. */
static pleach_status base_stands_alone(bool *out, const reconciler *r)
{
    overruling o = {.may = !r->other->writes && (!r->other->obstacle || !r->base->writes)};
    pl_cursor_init(&o.rows, &r->base->side.rows);
    pleach_status rc = o.may ? pl_commits_each(r->merger->tx, &r->base->target->version,
                                               &r->other->target->version, look_in_commit, &o)
                             : PLEACH_OK;
    pl_cursor_dispose(&o.rows);
    *out = o.may;
    return rc;
}

static pleach_status reconcile(reconciler *r, pl_reconciliation *sides)
{
    bool stands_alone;
    PL_TRY(base_stands_alone(&stands_alone, r));
    if (stands_alone) {
        pl_merger_restart(r->merger, r->base->target);
        return pl_merge_history_adopt(&r->merger->state.merge_history,
                                      &r->other->side.merge_history);
    }
    /* An old version does not tell exactly which collected commits it has. */
    if (r->other->obstacle == COLLECTION && !sides->their_commits) return pl_history_is_gone();
    r->by_state = r->other->obstacle >= RESOLUTION_BY_STATE;
    pleach_status rc = merge_other(r);
    if (rc == PLEACH_EDIVERGED) {
        r->by_state = sides->has_diverged = true;
        rc = merge_other(r);
    }
    if (rc != PLEACH_OK || (!r->conflicts.all.count && !r->other->obstacle)) return rc;
    return sides->may_commit ? resolve(r) : pl_history_is_gone();
}

pleach_status pl_reconcile(pl_merger *merger, pl_reconciliation *sides)
{
    const pl_types *types = merger->state.types;
    party ours = {.target = sides->ours, .types = types},
          theirs = {.target = sides->theirs, .types = types};
    pleach_status rc = open_party(&ours, merger->tx, sides->our_commits, sides->theirs);
    if (rc == PLEACH_OK) rc = open_party(&theirs, merger->tx, sides->their_commits, sides->ours);
    bool on_ours = builds_on_ours(&ours, &theirs);
    reconciler r = {merger, on_ours ? &ours : &theirs, on_ours ? &theirs : &ours,
                    .by_state = false};
    merger->advanced = true;
    if (rc == PLEACH_OK) rc = reconcile(&r, sides);
    if (rc == PLEACH_OK) rc = pl_merger_save(merger);
    pl_merge_cache_clear(merger->context.cache);
    pl_buf_dispose(&r.delta.key);
    pl_pending_dispose(&r.conflicts);
    pl_resolution_dispose(&r.resolution);
    return close_party(&theirs, merger->tx, close_party(&ours, merger->tx, rc));
}
