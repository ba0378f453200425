#include "types/sequence/keystrokes.h"

#include "engine/store/deferred.h"
#include "types/sequence/edit.h"

#include <stdlib.h>

#define LONGEST_KEYSTROKE 4096 /* Anything longer gains nothing by waiting. */

typedef struct gathered {
    pl_deferred deferred;
    pl_buf path, object_key;
    pl_span length; /* In code points and bytes, with the replacement. Bytes may be too many. */

    /* `removed` code points of the rope, from `at` on, give way to `inserted`. */
    uint64_t at, removed, inserted_count;
    pl_buf inserted;

    /* Between transactions. */
    pl_stamp latest;
    pl_buf parents, removed_text, splice, edits;
    pl_delta delta;
} gathered;

static void dispose(void *deferred)
{
    gathered *keystrokes = deferred;
    void *owned[] = {keystrokes->path.data,         keystrokes->object_key.data,
                     keystrokes->inserted.data,     keystrokes->parents.data,
                     keystrokes->removed_text.data, keystrokes->splice.data,
                     keystrokes->edits.data,        keystrokes->delta.key.data};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
}

static void clear_replacement(gathered *keystrokes)
{
    keystrokes->removed = keystrokes->inserted_count = 0;
    pl_buf_truncate(&keystrokes->inserted, 0);
}

static bool has_replacement(const gathered *keystrokes)
{
    return keystrokes->removed || keystrokes->inserted_count;
}

static bool may_take(const gathered *keystrokes, const char *path, const pl_keystroke *edit)
{
    uint64_t length = keystrokes->length.in[PL_CODE_POINTS],
             bytes = keystrokes->length.in[PL_BYTES];
    return strcmp(path, (const char *)keystrokes->path.data) == 0 &&
           (edit->counts_code_points || length == bytes) && edit->at <= length &&
           edit->removed <= length - edit->at && (edit->removed || edit->inserted.size) &&
           edit->removed <= LONGEST_KEYSTROKE && edit->inserted.size <= LONGEST_KEYSTROKE &&
           keystrokes->inserted.size <= LONGEST_KEYSTROKE &&
           bytes + edit->inserted.size <= PLEACH_MAX_TEXT_SIZE;
}

/* Whether what it removes, if anything, reaches the end of what has been typed. */
static bool adjoins(const gathered *keystrokes, const pl_keystroke *edit)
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

static removal removal_of(const gathered *keystrokes, const pl_keystroke *edit)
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

static pleach_status make_room(gathered *keystrokes, const pl_keystroke *edit)
{
    if (!has_replacement(keystrokes)) keystrokes->at = edit->at;
    if (pl_buf_reserve(&keystrokes->inserted, edit->inserted.size)) return PLEACH_OK;
    keystrokes->inserted.failed = false;
    return PL_NO_MEMORY();
}

static void absorb(gathered *keystrokes, const pl_keystroke *edit, const removal *parts)
{
    uint64_t count = pl_count_code_points(edit->inserted);
    keystrokes->deferred.is_pending = true;
    keystrokes->at -= parts->before;
    keystrokes->removed += parts->before + parts->after;
    keystrokes->inserted.size -= parts->typed_text.size;
    pl_buf_put_bytes(&keystrokes->inserted, edit->inserted);
    keystrokes->inserted_count += count - parts->typed;
    keystrokes->length.in[PL_CODE_POINTS] += count - edit->removed;
    keystrokes->length.in[PL_BYTES] += edit->inserted.size - edit->removed;
}

static pleach_status write_replacement(void *deferred, pleach *txn)
{
    gathered *keystrokes = deferred;
    pl_bytes object_key = pl_buf_bytes(&keystrokes->object_key);
    pl_rope rope;
    if (!has_replacement(keystrokes)) return PLEACH_OK;
    pleach_status rc = pl_rope_open(&rope, &txn->cursor, object_key);
    if (rc == PLEACH_OK)
        rc = pl_sequence_replace(txn, object_key, &rope, keystrokes->at, keystrokes->removed,
                                 pl_buf_bytes(&keystrokes->inserted));
    clear_replacement(keystrokes);
    keystrokes->length = rope.length;
    return rc;
}

static pleach_status take_in_txn(pleach *txn, gathered *keystrokes, const pl_keystroke *edit)
{
    if (!adjoins(keystrokes, edit)) PL_TRY(pl_deferred_write(txn));
    PL_TRY(make_room(keystrokes, edit));
    removal parts = removal_of(keystrokes, edit);
    absorb(keystrokes, edit, &parts);
    return PLEACH_OK;
}

static pleach_status write_to_drafts(pl_state *state, gathered *keystrokes, pl_frontier *heads)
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

static pleach_status apply_replacement(void *deferred, pl_state *state)
{
    pl_frontier heads = {0};
    pleach_status rc = write_to_drafts(state, deferred, &heads);
    free(heads.stamps.items);
    if (rc == PLEACH_OK) clear_replacement(deferred);
    return rc;
}

static pleach_status read_removed(gathered *keystrokes, pl_state *state, const removal *parts)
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

static pleach_status write_edits(gathered *keystrokes, pl_commit *commit, const pl_keystroke *edit)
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
                          &(pl_edit){.kind = PL_OPERATION,
                                     .key = pl_buf_bytes(&keystrokes->object_key),
                                     .after = pl_buf_bytes(&keystrokes->splice)}));
    commit->delta = pl_buf_bytes(&keystrokes->edits);
    return PLEACH_OK;
}

static pleach_status take_as_commit(pl_store *store, gathered *keystrokes, const pl_keystroke *edit)
{
    pl_commit commit = pl_deferred_next_commit(store);
    if (!adjoins(keystrokes, edit)) PL_TRY(pl_deferred_apply(store));
    PL_TRY(make_room(keystrokes, edit));
    removal parts = removal_of(keystrokes, edit);
    PL_TRY(read_removed(keystrokes, pl_deferred_state(store), &parts));
    PL_TRY(write_edits(keystrokes, &commit, edit));
    PL_TRY(pl_deferred_append(store, &commit));
    absorb(keystrokes, edit, &parts);
    keystrokes->latest = pl_stamp_of(&commit);
    return PLEACH_OK;
}

static const pl_deferred_class kind = {sizeof(gathered), write_replacement, apply_replacement,
                                       dispose};

/* Without memory for this, or an event of the text to follow, edits go the ordinary way. */
void pl_keystrokes_open(pleach *txn, const char *path, pl_bytes object_key, const pl_rope *rope)
{
    gathered *keystrokes = pl_deferred_get(txn, &kind);
    if (!keystrokes) return;
    clear_replacement(keystrokes);
    keystrokes->length = rope->length;
    keystrokes->latest = pl_stamp_of(&txn->txn.commit);
    keystrokes->deferred.is_open =
        !txn->txn.label.action && pl_sequence_was_edited_last(txn, object_key) &&
        pl_buf_assign(&keystrokes->path, pl_bytes_of(path, strlen(path) + 1)) == PLEACH_OK &&
        pl_buf_assign(&keystrokes->object_key, object_key) == PLEACH_OK;
}

pleach_status pl_keystrokes_take(bool *taken, pleach *db, const char *path,
                                 const pl_keystroke *edit)
{
    gathered *keystrokes = db && path ? pl_deferred_enter(db, &kind) : NULL;
    pleach_status rc = PLEACH_OK;
    *taken = keystrokes && may_take(keystrokes, path, edit);
    if (*taken)
        rc = db->kind == PL_STORE ? take_as_commit(db->store, keystrokes, edit)
                                  : take_in_txn(db, keystrokes, edit);
    if (keystrokes) pl_deferred_leave(db);
    return rc;
}
