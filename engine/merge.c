#include "engine/merge.h"

#include "engine/log.h"
#include "engine/members.h"

#include <stdlib.h>

pleach_status pl_merger_begin(pl_merger *merger, const pl_types *types, pl_tx *tx)
{
    pleach_status rc = pl_head_load(&merger->head, tx);
    merger->tx = tx;
    merger->advanced = false;
    pl_applier_init(&merger->applier, types, tx, &merger->head.root);
    return rc;
}

void pl_merger_dispose(pl_merger *merger)
{
    pl_applier_dispose(&merger->applier);
    pl_head_dispose(&merger->head);
}

static pleach_status save_draft(pl_merger *merger)
{
    pl_applier *applier = &merger->applier;
    if (!applier->draft.edits) return PLEACH_OK;
    PL_TRY(pl_tree_save(&merger->head.root, merger->tx, &applier->draft.tree));
    pl_cursor_dispose(&applier->cursor);
    pl_draft_dispose(&applier->draft);
    pl_draft_init(&applier->draft, merger->tx, &merger->head.root);
    return PLEACH_OK;
}

pleach_status pl_merger_finish(pl_merger *merger)
{
    PL_TRY(save_draft(merger));
    return merger->advanced ? pl_head_save(merger->tx, &merger->head) : PLEACH_OK;
}

static pleach_status apply_commit(pl_merger *merger, const pl_commit *commit)
{
    pl_applier *applier = &merger->applier;
    pl_edit edit;
    pl_delta_start(&applier->delta, pl_first_tag(commit));
    for (pl_reader delta = pl_reader_of(commit->delta); delta.rest.size;) {
        PL_TRY(pl_applier_read(&edit, applier, &delta));
        PL_TRY(pl_applier_apply(applier, &edit));
        if (pl_draft_footprint(&applier->draft) > PL_DRAFT_BUDGET) PL_TRY(save_draft(merger));
    }
    return PLEACH_OK;
}

pleach_status pl_merger_add(pl_merger *merger, const pl_run *run, pl_bytes record, bool apply)
{
    PL_TRY(pl_log_append(merger->tx, run, record));
    PL_TRY(pl_head_advance(&merger->head, run));
    merger->advanced = true;
    for (pl_run_reader reader = pl_run_read(run, false); apply && pl_run_next(&reader);)
        PL_TRY(apply_commit(merger, &reader.commit));
    return PLEACH_OK;
}

static pleach_status find_parent(uint64_t *latest, pl_tx *tx, const pleach_commit_id *id)
{
    pl_found found;
    PL_TRY(pl_log_find(&found, tx, id));
    if (!found.place.sequence) return PL_FAIL(PLEACH_ENOTFOUND, "a commit's parent is missing");
    if (found.time > *latest) *latest = found.time;
    return PLEACH_OK;
}

static pleach_status verify_parents(const pl_run *run, pl_tx *tx)
{
    uint64_t latest = 0;
    if (run->previous.sequence) PL_TRY(find_parent(&latest, tx, &run->previous));
    for (size_t i = 0; i < run->parents.count; i++)
        PL_TRY(find_parent(&latest, tx, &run->parents.items[i]));
    if (run->first_time > latest &&
        (run->first_time <= PL_LATEST_CLOCK || run->first_time == latest + 1))
        return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit's timestamp does not follow its parents'");
}

/* A writer's first commit names its device. Only the group's very first has no parents. */
static pleach_status verify_new_writer(pl_device *device, const pl_run *run, const pl_tree *state)
{
    pl_run_reader reader = pl_run_read(run, true);
    const pl_commit *first = &reader.commit;
    pl_member member;
    pl_hash group;
    bool found;
    memcpy(device, run->previous.hash, sizeof *device);
    if (!pl_run_next(&reader) || first->id.writer != pl_writer_id(device, first->time, first->salt))
        return PL_FAIL(PLEACH_EPROTOCOL, "a commit's writer is not its device's");
    if (run->parents.count) {
        PL_TRY(pl_member_by_device(&member, state, device));
        if (member.name[0]) return PLEACH_OK;
        return PL_FAIL(PLEACH_EPROTOCOL, "a commit is by a device that was never a member");
    }
    PL_TRY(pl_group_load(&group, &found, state->tx));
    if (found && memcmp(&group, first->id.hash, sizeof group) == 0) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit is of another group");
}

pleach_status pl_run_verify(const pl_run *run, const pl_tree *state)
{
    pl_device device;
    PL_TRY(verify_parents(run, state->tx));
    PL_TRY(run->previous.sequence ? pl_log_device(&device, state->tx, run->previous.writer)
                                  : verify_new_writer(&device, run, state));
    if (pl_is_signed(run->signature, &device, PL_SIGNS_COMMIT, run->last.id.hash)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit is wrongly signed");
}

/* How many of the run's commits are here. They can only be its first ones. */
static pleach_status count_held(uint32_t *out, pl_run *run, pl_tx *tx)
{
    pleach_commit_id *ids = malloc(run->count * sizeof *ids);
    pleach_status rc = PLEACH_OK;
    uint32_t low = 0, high = run->count;
    if (!ids) return PL_NO_MEMORY();
    pl_run_replay(run, ids);
    /* Nearly always it is none or all, so the ends are tried first. */
    for (uint32_t tries = 0; low < high && rc == PLEACH_OK; tries++) {
        uint32_t probe = tries == 0 ? high - 1 : tries == 1 ? low : (low + high) / 2;
        pl_found found;
        rc = pl_log_find(&found, tx, &ids[probe]);
        if (found.place.sequence)
            low = probe + 1;
        else
            high = probe;
    }
    free(ids);
    *out = low;
    return rc;
}

pleach_status pl_merger_receive(pl_merger *merger, pl_bytes record)
{
    pl_run run, rest = {0};
    uint32_t held = 0;
    pleach_status rc = pl_run_decode(&run, record);
    if (rc == PLEACH_OK) rc = count_held(&held, &run, merger->tx);
    if (rc != PLEACH_OK || held == run.count) goto done;
    if (held) {
        record = pl_bytes_of(NULL, 0);
        rc = pl_run_extend(&rest, &run, run.previous.sequence + held);
    }
    const pl_run *fresh = held ? &rest : &run;
    if (rc == PLEACH_OK) rc = pl_run_verify(fresh, &merger->applier.draft.tree);
    if (rc == PLEACH_OK) rc = pl_merger_add(merger, fresh, record, true);
done:
    pl_run_dispose(&run);
    pl_run_dispose(&rest);
    return rc;
}
