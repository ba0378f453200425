#include "types/sequence/keystrokes.h"

#include "engine/store/store.h"
#include "types/sequence/edit.h"

#include <stdlib.h>

#define LONGEST_KEYSTROKE 4096 /* Anything longer gains nothing by waiting. */

void pl_typing_dispose(pl_typing *typing)
{
    void *owned[] = {typing->path.data,    typing->slot.data,         typing->inserted.data,
                     typing->parents.data, typing->removed_text.data, typing->splice.data,
                     typing->edits.data,   typing->delta.key.data};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    *typing = (pl_typing){0};
}

static void clear_replacement(pl_typing *typing)
{
    typing->removed = typing->inserted_count = 0;
    typing->has_commits = false;
    pl_buf_truncate(&typing->inserted, 0);
}

void pl_typing_discard(pl_typing *typing)
{
    clear_replacement(typing);
    typing->is_open = false;
}

static bool has_replacement(const pl_typing *typing)
{
    return typing->removed || typing->inserted_count;
}

void pl_typing_open(pleach *txn, const char *path, pl_bytes slot, const pl_rope *rope)
{
    pl_typing *typing = &txn->store->batch.typing;
    clear_replacement(typing);
    typing->length = rope->length;
    typing->latest = pl_stamp_of(&txn->txn.commit);
    /* Without memory for this, or an event of the text to follow, edits go the ordinary way. */
    typing->is_open =
        pl_bytes_equal(pl_buf_bytes(&txn->txn.last_sequence), slot) &&
        pl_buf_assign(&typing->path, pl_bytes_of(path, strlen(path) + 1)) == PLEACH_OK &&
        pl_buf_assign(&typing->slot, slot) == PLEACH_OK;
}

static bool may_take(const pl_typing *typing, const char *path, const pl_keystroke *edit)
{
    uint64_t length = typing->length.in[PL_CODE_POINTS], bytes = typing->length.in[PL_BYTES];
    return typing->is_open && strcmp(path, (const char *)typing->path.data) == 0 &&
           (edit->counts_code_points || length == bytes) && edit->at <= length &&
           edit->removed <= length - edit->at && (edit->removed || edit->inserted.size) &&
           edit->removed <= LONGEST_KEYSTROKE && edit->inserted.size <= LONGEST_KEYSTROKE &&
           typing->inserted.size <= LONGEST_KEYSTROKE &&
           bytes + edit->inserted.size <= PLEACH_MAX_TEXT_SIZE;
}

/* Whether what it removes, if anything, reaches the end of what has been typed. */
static bool adjoins(const pl_typing *typing, const pl_keystroke *edit)
{
    uint64_t end = typing->at + typing->inserted_count;
    return edit->at <= end && end <= edit->at + edit->removed;
}

/* What an edit that adjoins removes: from the rope before the replacement, from the end of what has
 * been typed, and from the rope after it. */
typedef struct removal {
    uint64_t before, typed, after;
    pl_bytes typed_text;
} removal;

static removal removal_of(const pl_typing *typing, const pl_keystroke *edit)
{
    uint64_t end = typing->at + typing->inserted_count;
    removal parts = {.before = edit->at < typing->at ? typing->at - edit->at : 0,
                     .after = edit->at + edit->removed - end};
    size_t start = typing->inserted.size;
    parts.typed = edit->removed - parts.before - parts.after;
    for (uint64_t left = parts.typed; left;)
        left -= (typing->inserted.data[--start] & 0xC0) != 0x80;
    parts.typed_text = pl_bytes_after(pl_buf_bytes(&typing->inserted), start);
    return parts;
}

static pleach_status make_room(pl_typing *typing, const pl_keystroke *edit)
{
    if (!has_replacement(typing)) typing->at = edit->at;
    if (pl_buf_reserve(&typing->inserted, edit->inserted.size)) return PLEACH_OK;
    typing->inserted.failed = false;
    return PL_NO_MEMORY();
}

static void absorb(pl_typing *typing, const pl_keystroke *edit, const removal *parts)
{
    uint64_t count = pl_count_code_points(edit->inserted);
    typing->at -= parts->before;
    typing->removed += parts->before + parts->after;
    typing->inserted.size -= parts->typed_text.size;
    pl_buf_put_bytes(&typing->inserted, edit->inserted);
    typing->inserted_count += count - parts->typed;
    typing->length.in[PL_CODE_POINTS] += count - edit->removed;
    typing->length.in[PL_BYTES] += edit->inserted.size - edit->removed;
}

pleach_status pl_typing_catch_up_in(pleach *txn)
{
    pl_typing *typing = &txn->store->batch.typing;
    pl_bytes slot = pl_buf_bytes(&typing->slot);
    pl_rope rope;
    if (!has_replacement(typing)) return PLEACH_OK;
    pleach_status rc = pl_rope_open(&rope, &txn->cursor, slot);
    if (rc == PLEACH_OK)
        rc = pl_sequence_replace(txn, slot, &rope, typing->at, typing->removed,
                                 pl_buf_bytes(&typing->inserted));
    clear_replacement(typing);
    typing->length = rope.length;
    if (rc == PLEACH_OK) return rc;
    typing->is_open = false;
    return pl_txn_fail(txn, rc);
}

static pleach_status take_in_txn(pleach *txn, pl_typing *typing, const pl_keystroke *edit)
{
    if (!adjoins(typing, edit)) PL_TRY(pl_typing_catch_up_in(txn));
    PL_TRY(make_room(typing, edit));
    removal parts = removal_of(typing, edit);
    absorb(typing, edit, &parts);
    return PLEACH_OK;
}

static pleach_status write_to_drafts(pl_state *state, pl_typing *typing, pl_targets *heads)
{
    pl_bytes slot = pl_buf_bytes(&typing->slot);
    pl_rope rope;
    PL_TRY(pl_heads_load(heads, &state->merge_history.tree, slot));
    heads->stamps.count = 0;
    PL_TRY(PL_PUSH(&heads->stamps, typing->latest));
    PL_TRY(pl_heads_save(&state->merge_history, slot, heads));
    PL_TRY(pl_rope_open(&rope, &state->cursor, slot));
    PL_TRY(pl_rope_splice(&rope, &state->rows, typing->at, typing->removed,
                          pl_buf_bytes(&typing->inserted)));
    PL_TRY(pl_rope_put(&state->rows, slot, &rope));
    typing->length = rope.length;
    return PLEACH_OK;
}

pleach_status pl_typing_catch_up(pl_store *store)
{
    pl_batch *batch = &store->batch;
    pl_targets heads = {0};
    if (store->is_writing || !batch->typing.has_commits) return PLEACH_OK;
    pleach_status rc = write_to_drafts(&batch->view->state, &batch->typing, &heads);
    free(heads.stamps.items);
    if (rc != PLEACH_OK) {
        pl_batch_roll_back(batch);
        return rc;
    }
    clear_replacement(&batch->typing);
    pl_batch_freeze(batch, 1);
    return PLEACH_OK;
}

static pleach_status read_removed(pl_typing *typing, pl_state *state, const removal *parts)
{
    pl_buf *text = &typing->removed_text;
    pl_rope rope = {0};
    pl_buf_truncate(text, 0);
    if (parts->before || parts->after)
        PL_TRY(pl_rope_open(&rope, &state->cursor, pl_buf_bytes(&typing->slot)));
    if (parts->before) PL_TRY(pl_rope_read(text, &rope, typing->at - parts->before, parts->before));
    pl_buf_put_bytes(text, parts->typed_text);
    if (parts->after) PL_TRY(pl_rope_read(text, &rope, typing->at + typing->removed, parts->after));
    return pl_buf_status(text);
}

static pleach_status write_edits(pl_typing *typing, pl_commit *commit, const pl_keystroke *edit)
{
    pl_buf_truncate(&typing->parents, 0);
    pl_buf_truncate(&typing->splice, 0);
    pl_buf_truncate(&typing->edits, 0);
    pl_stamps_write(&typing->parents, &(pl_stamps){&typing->latest, 1, 1}, pl_stamp_of(commit));
    pl_splice_write(&typing->splice, &(pl_splice){.opens = true,
                                                  .was_empty = !typing->length.in[PL_CODE_POINTS],
                                                  .parents = pl_buf_bytes(&typing->parents),
                                                  .at = edit->at,
                                                  .removed = pl_buf_bytes(&typing->removed_text),
                                                  .inserted = edit->inserted});
    PL_TRY(pl_buf_status(&typing->parents));
    PL_TRY(pl_buf_status(&typing->splice));
    pl_delta_start(&typing->delta, pl_first_row_id(commit));
    PL_TRY(pl_delta_write(&typing->edits, &typing->delta,
                          &(pl_edit){.kind = PL_SPLICE,
                                     .key = pl_buf_bytes(&typing->slot),
                                     .after = pl_buf_bytes(&typing->splice)}));
    commit->delta = pl_buf_bytes(&typing->edits);
    return PLEACH_OK;
}

static pleach_status take_as_commit(pl_store *store, pl_typing *typing, const pl_keystroke *edit)
{
    pl_batch *batch = &store->batch;
    pl_commit commit = pl_batch_next_commit(batch, store);
    if (!adjoins(typing, edit)) PL_TRY(pl_typing_catch_up(store));
    PL_TRY(make_room(typing, edit));
    removal parts = removal_of(typing, edit);
    PL_TRY(read_removed(typing, &batch->view->state, &parts));
    PL_TRY(write_edits(typing, &commit, edit));
    PL_TRY(pl_batch_append(batch, &commit));
    absorb(typing, edit, &parts);
    typing->has_commits = true;
    typing->latest = pl_stamp_of(&commit);
    store->last_commit = commit.id;
    return PLEACH_OK;
}

pleach_status pl_typing_take(bool *taken, pleach *db, const char *path, const pl_keystroke *edit)
{
    *taken = false;
    if (!db || !path || pl_store_is_inherited(db->store)) return PLEACH_OK;
    pl_store *store = db->store;
    pl_batch *batch = &store->batch;
    if (db->kind == PL_TRANSACTION) {
        *taken = may_take(&batch->typing, path, edit);
        return *taken ? take_in_txn(db, &batch->typing, edit) : PLEACH_OK;
    }
    if (db->kind != PL_STORE || !store->flush_ms) return PLEACH_OK;
    pthread_mutex_lock(&store->mutex);
    *taken = !store->is_writing && may_take(&batch->typing, path, edit) &&
             pl_batch_has_room(batch) && !pl_batch_is_stale(batch);
    pleach_status rc = *taken ? take_as_commit(store, &batch->typing, edit) : PLEACH_OK;
    pthread_mutex_unlock(&store->mutex);
    return rc;
}
