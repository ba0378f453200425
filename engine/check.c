/* pleach_check(). The state is held against the commits by looking rows up, not by building it a
 * second time, so the check takes little memory and does not repeat the merge's own mistakes. */
#include "engine/acks.h"
#include "engine/merge.h"
#include "engine/store.h"
#include "engine/walk.h"
#include "storage/stage.h"

#include <stdlib.h>

typedef PL_ARRAY(uint64_t) key_hashes;

typedef struct audit {
    pleach *snapshot;
    pl_tx *tx;
    pl_strands strands;
    pl_head head;      /* As the commits give it. */
    pl_applier cells;  /* Only cells are replayed. */
    uint64_t standing; /* Rows that were created and are in the state. */
    key_hashes absent, deleted;
} audit;

static pleach_status damaged(const char *fault)
{
    return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: %s", fault);
}

static pleach_status check_edit(audit *a, const pl_edit *edit)
{
    pl_bytes key = pl_buf_bytes(&a->cells.delta.key), value;
    if (edit->kind == PL_CHANGE) return pl_applier_apply(&a->cells, edit);
    PL_TRY(pl_cursor_get(&value, &a->snapshot->cursor, key));
    if (edit->kind == PL_DELETE)
        return value.data ? damaged("a deleted row is in the state")
                          : PL_PUSH(&a->deleted, pl_key_hash(key));
    if (!value.data) return PL_PUSH(&a->absent, pl_key_hash(key));
    a->standing++;
    return pl_bytes_equal(value, edit->after) ? PLEACH_OK
                                              : damaged("a row differs from its commit");
}

static pleach_status check_commits(audit *a, const pl_run *run)
{
    pl_edit edit;
    for (pl_run_reader reader = pl_run_read(run, false); pl_run_next(&reader);) {
        pl_delta_start(&a->cells.delta, pl_first_tag(&reader.commit));
        for (pl_reader delta = pl_reader_of(reader.commit.delta); delta.rest.size;) {
            PL_TRY(pl_applier_read(&edit, &a->cells, &delta));
            PL_TRY(check_edit(a, &edit));
        }
    }
    return PLEACH_OK;
}

static pleach_status check_run(audit *a, const pl_step *step)
{
    pl_run run;
    pl_found last = {0};
    pleach_status rc = pl_log_run(&run, a->tx, step->first);
    if (rc == PLEACH_OK) pl_run_replay(&run, NULL);
    if (rc == PLEACH_OK) rc = pl_run_verify(&run, a->snapshot->tree);
    if (rc == PLEACH_ENOTFOUND) rc = damaged(pleach_message(rc));
    if (rc == PLEACH_OK) rc = pl_log_find(&last, a->tx, &run.last.id);
    if (rc == PLEACH_OK && (!step->whole || !last.place.sequence ||
                            last.place.fork != step->first.fork || last.time != run.last.time))
        rc = damaged("a run of commits is filed wrongly");
    if (rc == PLEACH_OK) rc = pl_head_advance(&a->head, &run);
    if (rc == PLEACH_OK) rc = check_commits(a, &run);
    pl_run_dispose(&run);
    return pl_as_damage(rc);
}

static pleach_status check_log(audit *a)
{
    pl_version all = {0};
    pl_walk walk = {0};
    pl_step step;
    pleach_status rc = pl_strands_load(&a->strands, a->tx);
    for (size_t i = 0; i < a->strands.count && rc == PLEACH_OK; i++)
        rc = pl_version_raise(&all, pl_strand_tip(&a->strands.items[i]));
    if (rc == PLEACH_OK) rc = pl_walk_start(&walk, a->tx, &(pl_version){0}, &all);
    while (rc == PLEACH_OK && (rc = pl_walk_next(&step, &walk, a->tx)) == PLEACH_OK &&
           step.first.sequence)
        rc = check_run(a, &step);
    pl_walk_dispose(&walk);
    pl_version_dispose(&all);
    return rc;
}

static pleach_status check_heads(const pl_head *stored, const pl_head *derived)
{
    bool same = stored->commits == derived->commits && stored->time == derived->time &&
                stored->heads.count == derived->heads.count;
    for (size_t i = 0; same && i < stored->heads.count; i++)
        same = pl_same_commit(&stored->heads.items[i], &derived->heads.items[i]);
    return same ? PLEACH_OK : damaged("its heads are not those of its commits");
}

static int by_value(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static pleach_status check_absent_rows(audit *a)
{
    const key_hashes *deleted = &a->deleted;
    if (deleted->count) qsort(deleted->items, deleted->count, sizeof(uint64_t), by_value);
    for (size_t i = 0; i < a->absent.count; i++)
        if (!deleted->count || !bsearch(&a->absent.items[i], deleted->items, deleted->count,
                                        sizeof(uint64_t), by_value))
            return damaged("a row that no commit deleted is missing from the state");
    return PLEACH_OK;
}

static pleach_status check_cells_and_count(audit *a)
{
    static const uint8_t beyond[] = {PL_AFTER_ALL, PL_AFTER_ALL};
    pl_cursor *cells = &a->cells.cursor;
    pl_bytes derived, stored;
    PL_TRY(pl_cursor_seek(cells, pl_bytes_of(NULL, 0)));
    for (; cells->row; a->standing++) {
        PL_TRY(pl_cursor_value(&derived, cells));
        PL_TRY(pl_cursor_get(&stored, &a->snapshot->cursor, pl_cursor_key(cells)));
        if (!pl_bytes_equal(derived, stored)) return damaged("a cell differs from its commits");
        PL_TRY(pl_cursor_next(cells));
    }
    PL_TRY(pl_cursor_seek_before(&a->snapshot->cursor, pl_bytes_of(beyond, sizeof beyond)));
    uint64_t rows = a->snapshot->cursor.row ? pl_cursor_rank(&a->snapshot->cursor) + 1 : 0;
    return rows == a->standing ? PLEACH_OK : damaged("the state has rows that no commit made");
}

static pleach_status check(audit *a)
{
    const pl_head *stored = &a->snapshot->view->head;
    PL_TRY(pl_objects_check(a->tx, &stored->root, 1));
    PL_TRY(pl_tree_check(a->snapshot->tree));
    PL_TRY(check_log(a));
    PL_TRY(check_heads(stored, &a->head));
    PL_TRY(check_absent_rows(a));
    PL_TRY(check_cells_and_count(a));
    return pl_acks_check(a->tx);
}

pleach_status pleach_check(pleach *store)
{
    audit a = {0};
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_durable_snapshot(&a.snapshot, store->store));
    a.tx = &a.snapshot->view->tx;
    pl_applier_init(&a.cells, store->store->types, a.tx, &(pl_id){{0}});
    pleach_status rc = check(&a);
    pl_applier_dispose(&a.cells);
    pl_head_dispose(&a.head);
    free(a.strands.items);
    free(a.absent.items);
    free(a.deleted.items);
    pl_handle_release(a.snapshot);
    return rc;
}
