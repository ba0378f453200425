#include "engine/store/full_disk.h"

#include "engine/dag/garbage.h"
#include "engine/merge/old_values.h"
#include "engine/merge/protocol.h"
#include "storage/directory/reserve.h"
#include "storage/tree/chunker.h"

#define OBJECTS_PER_WRITE PL_TUNED(512, 4)
#define WORTH_AGEING ((uint64_t)128 << 10) /* In bytes of free pages. */

typedef struct attempt {
    pl_write_fn work;
    void *context;
    bool is_lean, spends_reserve;
    bool frees; /* As the last try has found. */
} attempt;

static pleach_status run(pl_kv_txn *tx, void *context)
{
    attempt *a = context;
    uint64_t used;
    tx->is_lean = a->is_lean;
    if (a->spends_reserve) pl_reserve_spend(tx->kv);
    PL_TRY(pl_kv_used_bytes(&used, tx));
    pleach_status rc = a->work(tx, a->context);
    a->frees = tx->frees;
    return rc != PLEACH_OK || a->is_lean || a->spends_reserve ? rc : pl_reserve_keep(tx, used);
}

static pleach_status write_lean(pl_kv *kv, attempt *a)
{
    a->is_lean = true;
    pleach_status rc = pl_kv_write(kv, run, a);
    if (rc != PLEACH_EFULL || a->spends_reserve) return rc;
    a->spends_reserve = true;
    return pl_kv_write(kv, run, a);
}

typedef struct freeing {
    size_t most;
    bool has_found;
} freeing;

static pleach_status free_some(pl_kv_txn *tx, void *context)
{
    freeing *f = context;
    pl_bytes ids;
    PL_TRY(pl_garbage_load(&ids, tx));
    f->has_found = ids.data != NULL;
    return f->has_found ? pl_garbage_free_some(tx, f->most) : PLEACH_OK;
}

pleach_status pl_garbage_free(bool *any, pl_kv *kv)
{
    freeing f = {OBJECTS_PER_WRITE, true};
    while (f.has_found) {
        attempt a = {free_some, &f, .is_lean = true};
        pleach_status rc = f.most > 1 ? pl_kv_write(kv, run, &a) : write_lean(kv, &a);
        if (rc == PLEACH_EFULL && f.most > 1) {
            f.most /= 2;
            continue;
        }
        PL_TRY(rc);
        *any |= f.has_found;
        if (f.most < OBJECTS_PER_WRITE) f.most++;
    }
    return PLEACH_OK;
}

static pleach_status give_up_old_values(pl_kv_txn *tx, const pl_ref *ref, pl_target *target)
{
    pl_draft merge_history;
    pl_cursor cursor;
    pl_draft_init(&merge_history, tx, &target->merge_history);
    pl_cursor_init(&cursor, &merge_history.tree);
    pleach_status rc = pl_cursor_seek(&cursor, pl_old_values_prefix());
    if (rc == PLEACH_OK && pl_cursor_within(&cursor, pl_old_values_prefix())) {
        rc = pl_garbage_add(tx, &target->merge_history);
        if (rc == PLEACH_OK) rc = pl_draft_delete_prefix(&merge_history, pl_old_values_prefix());
        if (rc == PLEACH_OK) rc = pl_tree_save(&target->merge_history, tx, &merge_history.tree);
        if (rc == PLEACH_OK) rc = pl_target_save(tx, ref, target);
    }
    pl_cursor_dispose(&cursor);
    pl_draft_dispose(&merge_history);
    return rc;
}

static pleach_status give_up_of_ref(pl_kv_txn *tx, pl_ref_entry *entry)
{
    if (entry->ref.kind != PL_CHECKPOINT)
        return give_up_old_values(tx, &entry->ref, &entry->target);

    PL_TRY(pl_garbage_add(tx, &entry->target.root));
    PL_TRY(pl_garbage_add(tx, &entry->target.merge_history));
    return pl_ref_delete(tx, &entry->ref);
}

/* The first release would take a store with garbage for damaged. */
static pleach_status give_up(pl_kv_txn *tx, void *context)
{
    pl_refs refs = {0};
    pl_target main;
    unsigned protocol = 1;
    (void)context;
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK) rc = pl_protocol_of(&protocol, &(pl_tree){tx, main.root, NULL});
    if (rc == PLEACH_OK && protocol > 1) rc = pl_refs_load(&refs, tx);
    if (rc == PLEACH_OK) rc = give_up_old_values(tx, PL_REF(PL_MAIN_REF), &main);
    for (size_t i = 0; i < refs.count && rc == PLEACH_OK; i++)
        rc = give_up_of_ref(tx, &refs.items[i]);
    pl_refs_dispose(&refs);
    pl_target_dispose(&main);
    return rc;
}

/* LMDB reuses the pages that a write has freed only after the next. */
static pleach_status age_free_pages(pl_kv_txn *tx, void *context)
{
    uint64_t used;
    (void)context;
    PL_TRY(pl_kv_used_bytes(&used, tx));
    return pl_kv_file_size(tx->kv) > used + WORTH_AGEING ? pl_garbage_add_none(tx) : PLEACH_OK;
}

static bool free_after(pl_kv *kv, pl_write_fn work)
{
    bool any = false;
    if (write_lean(kv, &(attempt){.work = work}) == PLEACH_OK) (void)pl_garbage_free(&any, kv);
    return any;
}

pleach_status pl_write_making_room(pl_kv *kv, pl_own_reader reader, pl_write_fn work, void *context)
{
    attempt a = {.work = work, .context = context};
    pleach_status rc = pl_kv_write(kv, run, &a);
    if (rc != PLEACH_EFULL) return rc;

    pl_failure full;
    pl_failure_keep(&full, rc);
    bool is_held_back = reader.tx && !reader.may_pause;
    if (reader.may_pause) pl_kv_txn_pause(reader.tx);
    if (!is_held_back && free_after(kv, age_free_pages)) rc = pl_kv_write(kv, run, &a);
    if (rc == PLEACH_EFULL && a.frees) rc = write_lean(kv, &a);
    if (rc == PLEACH_EFULL && free_after(kv, give_up)) {
        a.spends_reserve |= is_held_back; /* What was given up comes free after this write. */
        rc = pl_kv_write(kv, run, &a);
    }
    if (rc == PLEACH_OK && a.is_lean) (void)pl_garbage_free(&(bool){false}, kv);
    return rc == PLEACH_EFULL ? pl_failure_raise(&full) : rc;
}
