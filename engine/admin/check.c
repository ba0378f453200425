/* pleach_check(). The state is held against the commits by looking rows up, not by building it a
 * second time, so the check takes little memory and does not repeat the merge's own mistakes. */
#include "engine/dag/garbage.h"
#include "engine/dag/meta.h"
#include "engine/dag/walk.h"
#include "engine/gc/acks.h"
#include "engine/merge/markers.h"
#include "engine/reconcile/resolution.h"
#include "engine/store/store.h"
#include "engine/transfer/fetch.h"
#include "storage/tree/chunker.h"
#include "storage/tree/rope.h"
#include "storage/tree/rope_chunker.h"

#include <stdlib.h>

typedef PL_ARRAY(uint64_t) key_hashes;

typedef struct audit {
    pl_kv_txn *tx;
    pl_chains chains;
    pl_target main;
    pl_tree state;
    pl_cursor cursor;

    /* With all of history, the commits must give exactly the state. Otherwise they must fit it. */
    bool has_all_history;
    pl_target derived;
    pl_state cells; /* Only they and operations are replayed. */
    const pl_commit *commit;
    bool is_in_main, is_resolution;
    uint64_t standing; /* Rows that were created and are in the state. */
    key_hashes absent, deleted;
} audit;

static pleach_status damaged(const char *fault)
{
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s", fault);
}

/* History that came with a snapshot may have operations that only its sender could merge.
 */
static pleach_status replayed(audit *a, pleach_status status)
{
    if (status != PLEACH_ECOLLECTED) return status;
    a->has_all_history = false;
    return PLEACH_OK;
}

static pleach_status check_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    audit *a = context;
    pl_bytes value;
    PL_TRY(pl_edit_check(a->cells.types, edit));
    if (!a->is_in_main) return PLEACH_OK;
    a->is_resolution |= pl_edit_is_marker(NULL, a->cells.types, edit);
    if (edit->kind == PL_CHANGE || edit->kind == PL_OPERATION)
        return a->has_all_history ? replayed(a, pl_state_apply(&a->cells, a->commit, edit, row))
                                  : PLEACH_OK;
    PL_TRY(pl_cursor_get(&value, &a->cursor, row));
    if (edit->kind == PL_DELETE)
        return value.data ? damaged("a deleted row is in the state")
                          : PL_PUSH(&a->deleted, pl_key_hash(row));
    /* A commit that is collected may have deleted the row of another copy. */
    if (!value.data && pl_edit_derives_row(edit) && !a->has_all_history) return PLEACH_OK;
    if (!value.data) return PL_PUSH(&a->absent, pl_key_hash(row));
    pl_stamp maker = pl_stamp_of(a->commit);
    if (pl_edit_derives_row(edit)) PL_TRY(pl_marker_find(&maker, &a->state, edit->label));
    if (!maker.time) return damaged("a derived row has no marker");
    a->standing += pl_stamp_compare(maker, pl_stamp_of(a->commit)) == 0;
    return pl_bytes_equal(value, edit->after) ? PLEACH_OK
                                              : damaged("a row differs from its commit");
}

static pleach_status check_filing(audit *a, const pl_step *step, const pl_run *run)
{
    pl_found last;
    PL_TRY(pl_dag_find(&last, a->tx, &run->last.id));
    if (!step->whole || !last.place.sequence || last.place.fork != step->first.fork ||
        last.time != run->last.time || last.is_shared != a->is_in_main)
        return damaged("a run of commits is filed wrongly");
    return a->is_in_main ? pl_target_advance(&a->derived, run, &run->last, last.place) : PLEACH_OK;
}

static pleach_status check_run(audit *a, const pl_step *step)
{
    pl_run run;
    pleach_status rc = pl_dag_run(&run, a->tx, step->first);
    if (rc == PLEACH_OK) pl_run_replay(&run, NULL);
    a->is_in_main = pl_version_has(&a->main.version, step->first);
    if (rc == PLEACH_OK) rc = pl_run_verify(&run, &a->state, a->is_in_main);
    if (rc == PLEACH_OK) rc = check_filing(a, step, &run);
    for (pl_run_reader reader = pl_run_read(&run, false);
         rc == PLEACH_OK && pl_run_next(&reader);) {
        size_t absent = a->absent.count;
        a->commit = &reader.commit;
        a->is_resolution = false;
        rc = pl_edits_each(a->commit, check_edit, a);
        a->commit = NULL;
        if (a->is_resolution) a->absent.count = absent; /* A later one may stand in its place. */
        pl_place place = {step->first.writer, step->first.fork, reader.commit.id.sequence};
        if (rc == PLEACH_OK && a->has_all_history)
            rc = replayed(a, pl_state_end_commit(&a->cells, place));
    }
    pl_run_dispose(&run);
    return pl_as_damage(rc);
}

static pleach_status check_dag(audit *a)
{
    pl_version collected = {0}, all = {0};
    pl_walk walk = {0};
    pl_step step;
    bool is_healed = false;
    pleach_status rc = pl_chains_version(&collected, &a->chains, PL_COLLECTED);
    if (rc == PLEACH_OK) rc = pl_chains_version(&all, &a->chains, PL_EVERYTHING);
    if (rc == PLEACH_OK) rc = pl_walk_start(&walk, a->tx, &collected, &all);
    if (rc == PLEACH_OK)
        rc = pl_merge_history_is_healed(&is_healed, &(pl_tree){a->tx, a->main.merge_history, NULL});
    a->has_all_history = !collected.count && !is_healed;
    while (rc == PLEACH_OK && walk.stretches.count)
        if ((rc = pl_walk_next(&step, &walk, a->tx)) == PLEACH_OK) rc = check_run(a, &step);
    pl_walk_dispose(&walk);
    pl_version_dispose(&all);
    pl_version_dispose(&collected);
    return rc;
}

static pleach_status check_heads(const audit *a, const pl_target *target)
{
    bool sound = target->commits == pl_chains_excess(&a->chains, &target->version, NULL);
    for (size_t i = 0; i < target->heads.count; i++) {
        pl_found found;
        PL_TRY(pl_dag_find(&found, a->tx, &target->heads.items[i]));
        sound &= found.place.sequence &&
                 (found.is_guess || pl_version_has(&target->version, found.place));
    }
    return sound ? PLEACH_OK : damaged("a version's heads are not those of its commits");
}

static pleach_status check_derived_heads(const audit *a)
{
    bool same =
        a->main.time == a->derived.time && pl_commit_ids_equal(&a->main.heads, &a->derived.heads);
    return same ? PLEACH_OK : damaged("its heads are not those of its commits");
}

static pleach_status check_absent_rows(audit *a)
{
    const key_hashes *deleted = &a->deleted;
    if (deleted->count) qsort(deleted->items, deleted->count, sizeof(uint64_t), pl_compare_u64);
    for (size_t i = 0; i < a->absent.count; i++)
        if (!deleted->count || !bsearch(&a->absent.items[i], deleted->items, deleted->count,
                                        sizeof(uint64_t), pl_compare_u64))
            return damaged("a row that no commit deleted is missing from the state");
    return PLEACH_OK;
}

static pleach_status check_rope(audit *a, const pl_entry *derived)
{
    pl_rope stored;
    pl_id id;
    PL_TRY(pl_rope_offer(&id, a->tx, NULL, derived->child));
    PL_TRY(pl_rope_open(&stored, &a->cursor, pl_entry_key(derived)));
    return pl_id_equal(&id, &stored.id) ? PLEACH_OK
                                        : damaged("a text or list differs from its commits");
}

static pleach_status check_cells_and_count(audit *a)
{
    pl_cursor *cells = &a->cells.cursor;
    pl_bytes derived, stored;
    uint64_t rows;
    PL_TRY(pl_cursor_seek(cells, PL_NO_KEY));
    for (; cells->row; a->standing++) {
        PL_TRY(pl_cursor_value(&derived, cells));
        PL_TRY(pl_cursor_get(&stored, &a->cursor, pl_cursor_key(cells)));
        if (!pl_bytes_equal(derived, stored)) return damaged("a cell differs from its commits");
        if (pl_entry_is_rope(cells->row)) PL_TRY(check_rope(a, cells->row));
        PL_TRY(pl_cursor_next(cells));
    }
    PL_TRY(pl_tree_rows(&rows, &a->state));
    return rows == a->standing ? PLEACH_OK : damaged("the state has rows that no commit made");
}

static pleach_status check_version(pl_ids *roots, const audit *a, const pl_target *target)
{
    PL_TRY(PL_PUSH(roots, target->root));
    PL_TRY(PL_PUSH(roots, target->merge_history));
    PL_TRY(pl_tree_check(&(pl_tree){a->tx, target->root, NULL}));
    PL_TRY(pl_tree_check(&(pl_tree){a->tx, target->merge_history, NULL}));
    return check_heads(a, target);
}

static pleach_status list_garbage(pl_ids *roots, pl_kv_txn *tx)
{
    pl_bytes ids;
    PL_TRY(pl_garbage_load(&ids, tx));
    for (; ids.size; ids = pl_bytes_after(ids, sizeof(pl_id)))
        PL_TRY(PL_PUSH(roots, *(const pl_id *)ids.data));
    return PLEACH_OK;
}

static pleach_status check_trees(const audit *a)
{
    pl_ids roots = {0};
    pl_refs refs;
    pleach_status rc = pl_refs_load(&refs, a->tx);
    if (rc == PLEACH_OK) rc = check_version(&roots, a, &a->main);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++)
        if (!pl_id_is_empty(&refs.items[i].target.root))
            rc = check_version(&roots, a, &refs.items[i].target);
    if (rc == PLEACH_OK) rc = pl_transfer_pins_list(&roots, a->tx);
    if (rc == PLEACH_OK) rc = list_garbage(&roots, a->tx);
    if (rc == PLEACH_OK) rc = pl_objects_check(a->tx, roots.items, roots.count);
    pl_refs_dispose(&refs);
    free(roots.items);
    return rc;
}

static pleach_status check(audit *a)
{
    PL_TRY(pl_chains_load(&a->chains, a->tx));
    PL_TRY(pl_target_load_whole(&a->main, a->tx, PL_REF(PL_MAIN_REF)));
    a->state = (pl_tree){a->tx, a->main.root, NULL};
    PL_TRY(check_trees(a));
    PL_TRY(check_dag(a));
    PL_TRY(check_absent_rows(a));
    if (a->has_all_history) PL_TRY(check_derived_heads(a));
    if (a->has_all_history) PL_TRY(check_cells_and_count(a));
    return pl_acks_check(a->tx);
}

pleach_status pleach_check(pleach *store)
{
    pl_kv_txn tx;
    audit a = {.tx = &tx};
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store->store)));
    pl_state_init(&a.cells, pl_store_types(store->store), &tx, &a.main);
    pl_cursor_init(&a.cursor, &a.state);
    pleach_status rc = check(&a);
    pl_cursor_dispose(&a.cursor);
    pl_state_dispose(&a.cells);
    pl_target_dispose(&a.main);
    pl_target_dispose(&a.derived);
    free(a.chains.items);
    free(a.absent.items);
    free(a.deleted.items);
    pl_kv_txn_end(&tx);
    return rc;
}
