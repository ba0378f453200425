#include "types/sequence/keystrokes.h"

#include "engine/store/store.h"
#include "types/sequence/edit.h"

#include <stdlib.h>

#define LONGEST_KEYSTROKE 4096 /* Anything longer gains nothing by waiting. */

void pl_keystrokes_dispose(pl_keystrokes *keystrokes)
{
    void *owned[] = {keystrokes->path.data,         keystrokes->object_key.data,
                     keystrokes->inserted.data,     keystrokes->parents.data,
                     keystrokes->removed_text.data, keystrokes->splice.data,
                     keystrokes->edits.data,        keystrokes->delta.key.data};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    *keystrokes = (pl_keystrokes){0};
}

static void clear_replacement(pl_keystrokes *keystrokes)
{
    keystrokes->removed = keystrokes->inserted_count = 0;
    keystrokes->has_commits = false;
    pl_buf_truncate(&keystrokes->inserted, 0);
}

void pl_keystrokes_discard(pl_keystrokes *keystrokes)
{
    clear_replacement(keystrokes);
    keystrokes->is_open = false;
}

static bool has_replacement(const pl_keystrokes *keystrokes)
{
    return keystrokes->removed || keystrokes->inserted_count;
}

void pl_keystrokes_open(pleach *txn, const char *path, pl_bytes object_key, const pl_rope *rope)
{
    pl_keystrokes *keystrokes = &txn->store->batch.keystrokes;
    clear_replacement(keystrokes);
    keystrokes->length = rope->length;
    keystrokes->latest = pl_stamp_of(&txn->txn.commit);
    /* Without memory for this, or an event of the text to follow, edits go the ordinary way. */
    keystrokes->is_open =
        pl_bytes_equal(pl_buf_bytes(&txn->txn.last_sequence), object_key) &&
        pl_buf_assign(&keystrokes->path, pl_bytes_of(path, strlen(path) + 1)) == PLEACH_OK &&
        pl_buf_assign(&keystrokes->object_key, object_key) == PLEACH_OK;
}

static bool may_take(const pl_keystrokes *keystrokes, const char *path, const pl_keystroke *edit)
{
    uint64_t length = keystrokes->length.in[PL_CODE_POINTS],
             bytes = keystrokes->length.in[PL_BYTES];
    return keystrokes->is_open && strcmp(path, (const char *)keystrokes->path.data) == 0 &&
           (edit->counts_code_points || length == bytes) && edit->at <= length &&
           edit->removed <= length - edit->at && (edit->removed || edit->inserted.size) &&
           edit->removed <= LONGEST_KEYSTROKE && edit->inserted.size <= LONGEST_KEYSTROKE &&
           keystrokes->inserted.size <= LONGEST_KEYSTROKE &&
           bytes + edit->inserted.size <= PLEACH_MAX_TEXT_SIZE;
}

/* Whether what it removes, if anything, reaches the end of what has been typed. */
static bool adjoins(const pl_keystrokes *keystrokes, const pl_keystroke *edit)
{
    uint64_t end = keystrokes->at + keystrokes->inserted_count;
    return edit->at <= end && end <= edit->at + edit->removed;
}

/* What an edit that adjoins removes: from the rope before the replacement, from the end of what has
 * been typed, and from the rope after it. */
typedef struct removal {
    uint64_t before, typed, after;
    pl_bytes typed_text;
} removal;

static removal removal_of(const pl_keystrokes *keystrokes, const pl_keystroke *edit)
{
    uint64_t end = keystrokes->at + keystrokes->inserted_count;
    removal parts = {.before = edit->at < keystrokes->at ? keystrokes->at - edit->at : 0,
                     .after = edit->at + edit->removed - end};
    size_t start = keystrokes->inserted.size;
    parts.typed = edit->removed - parts.before - parts.after;
    for (uint64_t left = parts.typed; left;)
        left -= (keystrokes->inserted.data[--start] & 0xC0) != 0x80;
    parts.typed_text = pl_bytes_after(pl_buf_bytes(&keystrokes->inserted), start);
    return parts;
}

static pleach_status make_room(pl_keystrokes *keystrokes, const pl_keystroke *edit)
{
    if (!has_replacement(keystrokes)) keystrokes->at = edit->at;
    if (pl_buf_reserve(&keystrokes->inserted, edit->inserted.size)) return PLEACH_OK;
    keystrokes->inserted.failed = false;
    return PL_NO_MEMORY();
}

static void absorb(pl_keystrokes *keystrokes, const pl_keystroke *edit, const removal *parts)
{
    uint64_t count = pl_count_code_points(edit->inserted);
    keystrokes->at -= parts->before;
    keystrokes->removed += parts->before + parts->after;
    keystrokes->inserted.size -= parts->typed_text.size;
    pl_buf_put_bytes(&keystrokes->inserted, edit->inserted);
    keystrokes->inserted_count += count - parts->typed;
    keystrokes->length.in[PL_CODE_POINTS] += count - edit->removed;
    keystrokes->length.in[PL_BYTES] += edit->inserted.size - edit->removed;
}

pleach_status pl_keystrokes_catch_up_in(pleach *txn)
{
    pl_keystrokes *keystrokes = &txn->store->batch.keystrokes;
    pl_bytes object_key = pl_buf_bytes(&keystrokes->object_key);
    pl_rope rope;
    if (!has_replacement(keystrokes)) return PLEACH_OK;
    pleach_status rc = pl_rope_open(&rope, &txn->cursor, object_key);
    if (rc == PLEACH_OK)
        rc = pl_sequence_replace(txn, object_key, &rope, keystrokes->at, keystrokes->removed,
                                 pl_buf_bytes(&keystrokes->inserted));
    clear_replacement(keystrokes);
    keystrokes->length = rope.length;
    if (rc == PLEACH_OK) return rc;
    keystrokes->is_open = false;
    return pl_txn_fail(txn, rc);
}

static pleach_status take_in_txn(pleach *txn, pl_keystrokes *keystrokes, const pl_keystroke *edit)
{
    if (!adjoins(keystrokes, edit)) PL_TRY(pl_keystrokes_catch_up_in(txn));
    PL_TRY(make_room(keystrokes, edit));
    removal parts = removal_of(keystrokes, edit);
    absorb(keystrokes, edit, &parts);
    return PLEACH_OK;
}

static pleach_status write_to_drafts(pl_state *state, pl_keystrokes *keystrokes, pl_frontier *heads)
{
    pl_bytes object_key = pl_buf_bytes(&keystrokes->object_key);
    pl_rope rope;
    PL_TRY(pl_frontier_load(heads, &state->merge_history.tree, object_key));
    heads->stamps.count = 0;
    PL_TRY(PL_PUSH(&heads->stamps, keystrokes->latest));
    PL_TRY(pl_frontier_save(&state->merge_history, object_key, heads));
    PL_TRY(pl_rope_open(&rope, &state->cursor, object_key));
    PL_TRY(pl_rope_splice(&rope, &state->rows, keystrokes->at, keystrokes->removed,
                          pl_buf_bytes(&keystrokes->inserted)));
    PL_TRY(pl_rope_put(&state->rows, object_key, &rope));
    keystrokes->length = rope.length;
    return PLEACH_OK;
}

pleach_status pl_keystrokes_catch_up(pl_store *store)
{
    pl_batch *batch = &store->batch;
    pl_frontier heads = {0};
    if (store->is_writing || !batch->keystrokes.has_commits) return PLEACH_OK;
    pleach_status rc = write_to_drafts(&batch->view->state, &batch->keystrokes, &heads);
    free(heads.stamps.items);
    if (rc != PLEACH_OK) {
        pl_batch_roll_back(batch);
        return rc;
    }
    clear_replacement(&batch->keystrokes);
    pl_batch_freeze(batch, 1);
    return PLEACH_OK;
}

static pleach_status read_removed(pl_keystrokes *keystrokes, pl_state *state, const removal *parts)
{
    pl_buf *text = &keystrokes->removed_text;
    pl_rope rope = {0};
    pl_buf_truncate(text, 0);
    if (parts->before || parts->after)
        PL_TRY(pl_rope_open(&rope, &state->cursor, pl_buf_bytes(&keystrokes->object_key)));
    if (parts->before)
        PL_TRY(pl_rope_read(text, &rope, keystrokes->at - parts->before, parts->before));
    pl_buf_put_bytes(text, parts->typed_text);
    if (parts->after)
        PL_TRY(pl_rope_read(text, &rope, keystrokes->at + keystrokes->removed, parts->after));
    return pl_buf_status(text);
}

static pleach_status write_edits(pl_keystrokes *keystrokes, pl_commit *commit,
                                 const pl_keystroke *edit)
{
    pl_buf_truncate(&keystrokes->parents, 0);
    pl_buf_truncate(&keystrokes->splice, 0);
    pl_buf_truncate(&keystrokes->edits, 0);
    pl_stamps_write(&keystrokes->parents, &(pl_stamps){&keystrokes->latest, 1, 1},
                    pl_stamp_of(commit));
    pl_splice_write(&keystrokes->splice,
                    &(pl_splice){.opens = true,
                                 .was_empty = !keystrokes->length.in[PL_CODE_POINTS],
                                 .parents = pl_buf_bytes(&keystrokes->parents),
                                 .at = edit->at,
                                 .removed = pl_buf_bytes(&keystrokes->removed_text),
                                 .inserted = edit->inserted});
    PL_TRY(pl_buf_status(&keystrokes->parents));
    PL_TRY(pl_buf_status(&keystrokes->splice));
    pl_delta_start(&keystrokes->delta, pl_first_row_id(commit));
    PL_TRY(pl_delta_write(&keystrokes->edits, &keystrokes->delta,
                          &(pl_edit){.kind = PL_SPLICE,
                                     .key = pl_buf_bytes(&keystrokes->object_key),
                                     .after = pl_buf_bytes(&keystrokes->splice)}));
    commit->delta = pl_buf_bytes(&keystrokes->edits);
    return PLEACH_OK;
}

static pleach_status take_as_commit(pl_store *store, pl_keystrokes *keystrokes,
                                    const pl_keystroke *edit)
{
    pl_batch *batch = &store->batch;
    pl_commit commit = pl_batch_next_commit(batch, store);
    if (!adjoins(keystrokes, edit)) PL_TRY(pl_keystrokes_catch_up(store));
    PL_TRY(make_room(keystrokes, edit));
    removal parts = removal_of(keystrokes, edit);
    PL_TRY(read_removed(keystrokes, &batch->view->state, &parts));
    PL_TRY(write_edits(keystrokes, &commit, edit));
    PL_TRY(pl_batch_append(batch, &commit));
    absorb(keystrokes, edit, &parts);
    keystrokes->has_commits = true;
    keystrokes->latest = pl_stamp_of(&commit);
    store->last_commit = commit.id;
    return PLEACH_OK;
}

pleach_status pl_keystrokes_take(bool *taken, pleach *db, const char *path,
                                 const pl_keystroke *edit)
{
    *taken = false;
    if (!db || !path || pl_store_is_inherited(db->store)) return PLEACH_OK;
    pl_store *store = db->store;
    pl_batch *batch = &store->batch;
    if (db->kind == PL_TRANSACTION) {
        *taken = may_take(&batch->keystrokes, path, edit);
        return *taken ? take_in_txn(db, &batch->keystrokes, edit) : PLEACH_OK;
    }
    if (db->kind != PL_STORE || !store->flush_ms) return PLEACH_OK;
    pthread_mutex_lock(&store->mutex);
    *taken = !store->is_writing && may_take(&batch->keystrokes, path, edit) &&
             pl_batch_has_room(batch) && !pl_batch_is_stale(batch);
    pleach_status rc = *taken ? take_as_commit(store, &batch->keystrokes, edit) : PLEACH_OK;
    pthread_mutex_unlock(&store->mutex);
    return rc;
}
