#include "engine/merge/merger.h"

#include "engine/dag/dag.h"
#include "engine/dag/garbage.h"
#include "engine/merge/group_edits.h"
#include "engine/merge/markers.h"
#include "engine/merge/member_rows.h"

#include <stdlib.h>

/* A lean write leaves it to later ones to free what it removes. */
static pleach_status note_start(pl_merger *merger)
{
    const pl_tree *rows = &merger->state.rows.tree;
    unsigned protocol = 1;
    merger->added_bytes = 0;
    PL_TRY(pl_tree_rows(&merger->rows_before, rows));
    if (merger->tx->is_lean) PL_TRY(pl_protocol_of(&protocol, rows));
    return protocol > 1 ? pl_garbage_add(merger->tx, &rows->root) : PLEACH_OK;
}

pleach_status pl_merger_begin(pl_merger *merger, pl_merge_context context, pl_kv_txn *tx,
                              const pl_ref *current_ref)
{
    pleach_status rc = pl_target_load(&merger->target, tx, current_ref);
    merger->tx = tx;
    merger->current_ref = *current_ref;
    merger->advanced = merger->is_full = merger->has_changed_members = false;
    merger->delta = (pl_delta){0};
    merger->context = context;
    pl_state_init(&merger->state, context.types, tx, &merger->target);
    if (context.cache->epoch != merger->target.epoch) pl_merge_cache_clear(context.cache);
    context.cache->epoch = merger->target.epoch;
    merger->state.cache = context.cache;
    return rc == PLEACH_OK ? note_start(merger) : rc;
}

void pl_merger_dispose(pl_merger *merger)
{
    pl_state_dispose(&merger->state);
    pl_target_dispose(&merger->target);
    pl_buf_dispose(&merger->delta.key);
}

/* Saving frees the trees that the ref named, and the rest of the write may read the ref. */
pleach_status pl_merger_save(pl_merger *merger)
{
    PL_TRY(pl_state_save(&merger->target, &merger->state));
    return pl_target_save(merger->tx, &merger->current_ref, &merger->target);
}

pleach_status pl_merger_finish(pl_merger *merger)
{
    uint64_t rows;
    if (!merger->advanced) return PLEACH_OK;
    PL_TRY(pl_tree_rows(&rows, &merger->state.rows.tree));
    merger->tx->frees |=
        rows < merger->rows_before || merger->state.removed_bytes > 2 * merger->added_bytes;
    return pl_merger_save(merger);
}

void pl_merger_restart(pl_merger *merger, const pl_target *target)
{
    pl_state_dispose(&merger->state);
    pl_state_init(&merger->state, merger->context.types, merger->tx, target);
}

pleach_status pl_merger_save_if_large(pl_merger *merger)
{
    if (!pl_state_is_large(&merger->state)) return PLEACH_OK;
    merger->is_full = true;
    return pl_merger_save(merger);
}

/* The first release could not take it. */
static pleach_status refuse_unknown_type_at_protocol_1(const pl_state *state, pl_bytes row)
{
    pl_row_key key;
    unsigned protocol;
    if (!pl_row_key_split(&key, row) || !pl_type_is_unknown(state->types, key.type))
        return PLEACH_OK;
    PL_TRY(pl_protocol_of(&protocol, &state->rows.tree));
    if (protocol > 1) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit has an unknown type, which takes protocol 2");
}

static pleach_status refuse_action_at_protocol_1(const pl_state *state, const pl_edit *edit)
{
    unsigned protocol = 2;
    if (edit->label.action || pl_is_marker(edit->key))
        PL_TRY(pl_protocol_of(&protocol, &state->rows.tree));
    if (protocol >= 2) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit counts once, which takes protocol 2");
}

static pleach_status apply_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    pl_merger *merger = context;
    if (!merger->state.records_only)
        PL_TRY(pl_edit_check(merger->state.types, edit));
    else if (edit->kind != PL_OPERATION)
        return PLEACH_OK;
    PL_TRY(refuse_unknown_type_at_protocol_1(&merger->state, row));
    if (!merger->state.records_only) PL_TRY(refuse_action_at_protocol_1(&merger->state, edit));
    if (pl_is_group_row(row)) {
        PL_TRY(pl_group_edit_accept(&merger->state.rows.tree, merger->applying, edit, row));
        merger->has_changed_members = true;
    }
    PL_TRY(pl_state_apply(&merger->state, merger->applying, edit, row));
    return pl_merger_save_if_large(merger);
}

static pleach_status allow_offsets(const pl_tree *state)
{
    unsigned protocol;
    PL_TRY(pl_protocol_of(&protocol, state));
    if (protocol >= 2) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit has a clock offset, which takes protocol 2");
}

static pleach_status take_in(pl_merger *merger, const pl_run *run, pl_place last,
                             pl_treatment treatment)
{
    PL_TRY(pl_target_advance(&merger->target, run, &run->last, last));
    merger->advanced = true;
    merger->added_bytes += run->body.size;
    merger->state.sees_all = merger->target.heads.count == 1;
    merger->state.records_only = treatment == PL_OPERATIONS_ONLY;
    bool may_have_offsets = treatment != PL_APPLY;
    for (pl_run_reader reader = pl_run_read(run, false);
         treatment != PL_FILE_ONLY && pl_run_next(&reader);) {
        if (reader.commit.offset && !may_have_offsets)
            PL_TRY(allow_offsets(&merger->state.rows.tree));
        may_have_offsets |= reader.commit.offset != 0;
        merger->applying = &reader.commit;
        pleach_status rc = pl_edits_visit(&merger->delta, &reader.commit, apply_edit, merger);
        merger->applying = NULL;
        last.sequence = reader.commit.id.sequence;
        PL_TRY(rc);
        PL_TRY(pl_state_end_commit(&merger->state, last));
    }
    return PLEACH_OK;
}

pleach_status pl_merger_add(pl_merger *merger, const pl_run *run, pl_bytes record,
                            pl_treatment treatment)
{
    pl_place last;
    PL_TRY(pl_dag_append(&last, merger->tx, run, record, merger->current_ref.kind == PL_MAIN_REF));
    return take_in(merger, run, last, treatment);
}

static pleach_status find_parent(uint64_t *latest, pl_kv_txn *tx, const pleach_commit_id *id,
                                 bool must_be_shared)
{
    pl_found found;
    PL_TRY(pl_dag_find(&found, tx, id));
    if (!found.place.sequence || (must_be_shared && !found.is_shared))
        return PL_FAIL(PLEACH_EPROTOCOL, "a commit's parent is missing");
    if (!found.time) found.time = UINT64_MAX;
    if (found.time > *latest) *latest = found.time;
    return PLEACH_OK;
}

/* A collected parent has left no timestamp to compare with. */
static pleach_status verify_parents(const pl_run *run, pl_kv_txn *tx, bool shared)
{
    uint64_t latest = 0;
    if (run->previous.sequence) PL_TRY(find_parent(&latest, tx, &run->previous, shared));
    for (size_t i = 0; i < run->parents.count; i++)
        PL_TRY(find_parent(&latest, tx, &run->parents.items[i], shared));
    pl_run_reader reader = pl_run_read(run, false);
    if (latest == UINT64_MAX ||
        (pl_run_next(&reader) && pl_commit_may_follow(&reader.commit, latest)))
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

pleach_status pl_run_verify(const pl_run *run, const pl_tree *state, bool parents_shared)
{
    pl_device device;
    PL_TRY(verify_parents(run, state->tx, parents_shared));
    PL_TRY(run->previous.sequence ? pl_dag_device(&device, state->tx, run->previous.writer)
                                  : verify_new_writer(&device, run, state));
    if (pl_is_signed(run->signature, &device, PL_SIGNS_COMMIT, run->last.id.hash)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "a commit is wrongly signed");
}

/* A branch's commits come back from a copy of this store that has merged them. */
static pleach_status share_up_to(pl_merger *merger, pl_place last)
{
    pl_chain chain;
    PL_TRY(pl_dag_end_run_at(merger->tx, merger->context.identity, last));
    PL_TRY(pl_chain_load(&chain, merger->tx, last));
    while (chain.shared.id.sequence < last.sequence) {
        pl_run run;
        uint64_t next = chain.shared.id.sequence ? chain.shared.id.sequence + 1 : chain.first;
        pleach_status rc = pl_dag_run(&run, merger->tx, pl_chain_place(&chain, next));
        if (rc == PLEACH_OK) pl_run_replay(&run, NULL);
        if (rc == PLEACH_OK) rc = verify_parents(&run, merger->tx, true);
        chain.shared = run.last;
        if (rc == PLEACH_OK) rc = pl_chain_save(merger->tx, &chain);
        if (rc == PLEACH_OK)
            rc = take_in(merger, &run, pl_chain_place(&chain, run.last.id.sequence), PL_APPLY);
        pl_run_dispose(&run);
        PL_TRY(rc);
    }
    return PLEACH_OK;
}

pleach_status pl_merger_receive(pl_merger *merger, pl_bytes record)
{
    pl_run run, rest = {0};
    pl_found last_held = {0};
    uint32_t held = 0;
    pleach_status rc = pl_run_decode(&run, record);
    if (rc == PLEACH_OK) rc = pl_dag_count_held(&held, &last_held, merger->tx, &run);
    if (rc == PLEACH_OK && held && !last_held.is_shared) rc = share_up_to(merger, last_held.place);
    if (rc != PLEACH_OK || held == run.count) goto done;
    if (held) {
        record = pl_bytes_of(NULL, 0);
        rc = pl_run_extend(&rest, &run, run.previous.sequence + held);
    }
    const pl_run *fresh = held ? &rest : &run;
    if (rc == PLEACH_OK) rc = pl_run_verify(fresh, &merger->state.rows.tree, true);
    if (rc == PLEACH_OK) rc = pl_merger_add(merger, fresh, record, PL_APPLY);
done:
    pl_run_dispose(&run);
    pl_run_dispose(&rest);
    return rc;
}
