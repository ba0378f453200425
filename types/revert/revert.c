/* Undoing commits by a new one: first their edits of texts and lists, and then each slot. */
#include "engine/history/commit_lookup.h"
#include "engine/store/rows.h"
#include "types/revert/cells.h"
#include "types/revert/rows.h"
#include "types/sequence/edit.h"
#include "types/sequence/removed.h"

#include <pleach/types.h>

#include <stdlib.h>

typedef struct reverting {
    pl_write write;
    pleach *txn;
    pl_plan plan;
    pl_changes changes;
    PL_ARRAY(pl_slot) waiting;
    pl_buf key;
    pl_pending_edits whole_splices;
    bool follows_splices; /* Of the same transaction. */
    pl_draft lost; /* The paths of the list elements that they deleted, and that stay deleted. */
} reverting;

static pleach_status mark_elements(reverting *r, const pl_sequence *list, pl_bytes ids,
                                   bool is_lost)
{
    pl_row_key parts;
    (void)pl_row_key_split(&parts, list->object_key);
    for (; ids.size >= list->width; ids = pl_bytes_after(ids, list->width)) {
        PL_TRY(pl_buf_assign(&r->key, parts.path));
        pl_key_encode(&r->key, pl_bytes_of(ids.data, list->width));
        PL_TRY(pl_buf_status(&r->key));
        PL_TRY(is_lost ? pl_draft_put(&r->lost, pl_buf_bytes(&r->key), pl_bytes_of(NULL, 0))
                       : pl_draft_delete(&r->lost, pl_buf_bytes(&r->key)));
    }
    return PLEACH_OK;
}

/* Another commit may have deleted an element too. Its rows would then belong to no list. */
static pleach_status find_lost_elements(reverting *r, const pl_pending_edit *edits, size_t count)
{
    pl_sequence list = pl_sequence_of(r->txn, edits->object_key);
    uint64_t lost_before = r->lost.edits;
    pl_buf ids = {0};
    /* One that the commits inserted first is their own, and goes with all its rows. */
    for (size_t i = count; list.width > 1 && i-- > 0;) {
        pl_splice splice;
        if (edits[i].stays || !pl_splice_read(&splice, edits[i].encoded) || splice.kind == PL_MOVE)
            continue;
        PL_TRY(mark_elements(r, &list, splice.inserted, false));
        PL_TRY(mark_elements(r, &list, splice.removed, true));
    }
    if (r->lost.edits == lost_before) return PLEACH_OK;
    pleach_status rc = pl_sequence_read(&ids, &list);
    if (rc == PLEACH_OK) rc = mark_elements(r, &list, pl_buf_bytes(&ids), false);
    pl_buf_dispose(&ids);
    return rc;
}

static pleach_status is_lost(bool *out, reverting *r, pl_bytes path)
{
    pl_cursor cursor;
    pl_bytes found = {0};
    pleach_status rc = PLEACH_OK;
    pl_cursor_init(&cursor, &r->lost.tree);
    for (; r->lost.edits && path.size && !found.data && rc == PLEACH_OK;
         path = pl_path_parent(path))
        rc = pl_cursor_get(&found, &cursor, path);
    *out = found.data != NULL;
    pl_cursor_dispose(&cursor);
    return rc;
}

static bool all_stay(const pl_pending_edit *edits, size_t count)
{
    while (count && edits[count - 1].stays)
        count--;
    return !count;
}

static pleach_status revert_sequence(const pl_pending_edit *edits, size_t count, void *context)
{
    reverting *r = context;
    pl_row_key parts;
    bool lost;
    if (all_stay(edits, count)) return PLEACH_OK;
    (void)pl_row_key_split(&parts, edits->object_key);
    PL_TRY(is_lost(&lost, r, parts.path));
    pl_pending_dispose(&r->whole_splices);
    PL_TRY(pl_removed_recall(&edits, &r->whole_splices, count, r->txn->merge_history));
    pleach_status rc = lost ? PLEACH_OK : pl_sequence_revert(edits, count, r->txn);
    if (rc == PLEACH_OK) return find_lost_elements(r, edits, count);
    if (rc != PLEACH_ECOLLECTED) return rc;
    if (!r->follows_splices) {
        PL_TRY(pl_path_decode(&r->key, parts.path));
        return PL_FAIL(rc,
                       "an edit of '%.200s' cannot be reverted: its history has been collected, "
                       "or a later commit has made it anew in a comeback",
                       (const char *)r->key.data);
    }
    return PL_FAIL(PLEACH_EINVAL, "an edit of a text or list cannot be reverted in a transaction "
                                  "that has edited it already");
}

static pleach_status revert_slot(const pl_slot *slot, void *context)
{
    reverting *r = context;
    bool lost;
    PL_TRY(is_lost(&lost, r, slot->parts.path));
    if (lost) return PLEACH_OK;
    if (!pl_is_cell(pl_type_of_row(pl_handle_types(r->txn), slot->key), slot->key))
        return pl_revert_rows(&r->plan, slot);
    bool waits = false;
    PL_TRY(pl_revert_cell(&waits, &r->plan, slot));
    return waits ? PL_PUSH(&r->waiting, *slot) : PLEACH_OK;
}

/* Only a revert that has changed something writes what it takes to count once. */
static pleach_status mark(reverting *r)
{
    for (size_t i = 0; i < r->waiting.count; i++)
        PL_TRY(pl_revert_cell(NULL, &r->plan, &r->waiting.items[i]));
    r->txn->txn.label = (pl_label){0};
    return pl_plan_write_markers(&r->plan);
}

/* A resolution's edit removes an element, but it was another commit that took the rows. */
static pleach_status drop_gone_elements(const pl_pending_edit *edits, size_t count, void *context)
{
    pleach *txn = context;
    pl_sequence list = pl_sequence_of(txn, edits->object_key);
    pl_buf ids = {0};
    pl_rope rope;
    if (list.width == 1 || all_stay(edits, count)) return PLEACH_OK;
    pleach_status rc = pl_sequence_read(&ids, &list);
    for (size_t at = 0, dropped = 0; rc == PLEACH_OK; at++, dropped++) {
        rc = pl_list_find_gone(&at, pl_as_list(&list), pl_buf_bytes(&ids));
        if (at == ids.size / list.width) break;
        if (rc == PLEACH_OK) rc = pl_sequence_rope(&rope, &list);
        if (rc == PLEACH_OK)
            rc = pl_sequence_replace(txn, list.object_key, &rope, at - dropped, 1,
                                     pl_bytes_of(NULL, 0));
    }
    pl_buf_dispose(&ids);
    return rc;
}

static pleach_status begin(reverting *r, pleach *db)
{
    if (db && db->kind == PL_STORE) PL_TRY(pleach_flush(db)); /* For the history of sequences. */
    if (db && db->kind == PL_TRANSACTION && db->txn.once.key)
        return PL_FAIL(PLEACH_EINVAL,
                       "a transaction with a key cannot revert: a revert counts once by itself");
    PL_TRY(pl_write_begin(&r->write, db));
    r->txn = r->write.txn;
    r->plan.txn = r->txn;
    r->changes.plan = &r->plan;
    r->follows_splices = r->txn->txn.has_operations;
    return PLEACH_OK;
}

static pleach_status gather(reverting *r, bool spares_shared)
{
    PL_TRY(pl_plan_make(&r->plan, spares_shared));
    return pl_changes_gather(&r->changes);
}

/* Reverts the changes, unless gathering them has failed with `rc`. */
static pleach_status finish(reverting *r, pleach_status rc)
{
    size_t size_before = r->txn->txn.edits.size;
    pl_buf_truncate(&r->txn->known_map, 0);
    if (rc == PLEACH_OK) rc = pl_pending_each(&r->changes.splices, revert_sequence, r);
    if (rc == PLEACH_OK) rc = pl_slots_each(&r->changes, revert_slot, r);
    r->txn->txn.label = (pl_label){0};
    if (rc == PLEACH_OK) rc = pl_pending_each(&r->changes.splices, drop_gone_elements, r->txn);
    if (rc == PLEACH_OK && r->txn->txn.edits.size != size_before) rc = mark(r);
    r->txn->txn.label = (pl_label){0};
    free(r->waiting.items);
    pl_plan_dispose(&r->plan);
    pl_changes_dispose(&r->changes);
    pl_draft_dispose(&r->lost);
    pl_pending_dispose(&r->whole_splices);
    pl_buf_dispose(&r->key);
    return pl_write_end(&r->write, rc);
}

pleach_status pleach_revert(pleach *db, const char *commit)
{
    reverting r = {0};
    PL_TRY(begin(&r, db));
    pleach_status rc = pl_commit_lookup(r.txn, commit, pl_plan_add, &r.plan);
    return finish(&r, rc == PLEACH_OK ? gather(&r, false) : rc);
}

pleach_status pleach_revert_author(pleach *db, const char *member, const char *since)
{
    reverting r = {0};
    PL_TRY(begin(&r, db));
    pleach_status rc = pl_commits_by(r.txn, member, since, pl_plan_add, NULL, &r.plan);
    if (rc == PLEACH_OK) rc = gather(&r, true);
    if (rc == PLEACH_OK)
        rc = pl_commits_by(r.txn, member, since, NULL, pl_changes_add_other, &r.changes);
    return finish(&r, rc);
}
