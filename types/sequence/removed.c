#include "types/sequence/removed.h"

#include "engine/dag/walk.h"
#include "engine/merge/old_values.h"
#include "types/sequence/undo.h"

#include <stdlib.h>

uint64_t pl_removed_by_name(const pl_pending_edit *edits, size_t count)
{
    uint64_t length = 0;
    for (size_t i = 0; i < count; i++) {
        pl_splice splice;
        if (pl_splice_read(&splice, edits[i].encoded)) length += splice.removed_by_name;
    }
    return length;
}

static pl_old_value name_of(const pl_pending_edit *edit, const pl_splice *splice)
{
    return (pl_old_value){edit->object_key, edit->stamp, (uint32_t)splice->number};
}

static pleach_status add_copy(pl_pending_edits *room, pl_pending_edit edit, pl_bytes encoded)
{
    edit.encoded = pl_bytes_of(pl_arena_copy(&room->arena, encoded), encoded.size);
    return edit.encoded.data ? PL_PUSH(&room->all, edit) : PL_NO_MEMORY();
}

static pleach_status recall_one(pl_pending_edits *room, const pl_pending_edit *edit,
                                pl_old_values *values, pl_buf *encoded)
{
    pl_splice splice;
    if (!pl_splice_read(&splice, edit->encoded) || !splice.number)
        return PL_PUSH(&room->all, *edit);

    PL_TRY(pl_old_value_read(&splice.removed, values, name_of(edit, &splice)));
    if (!pl_is_utf8(splice.removed) ||
        pl_count_code_points(splice.removed) != splice.removed_by_name)
        return pl_history_is_gone();
    splice.number = 0;
    pl_buf_truncate(encoded, 0);
    pl_splice_write(encoded, &splice);
    PL_TRY(pl_buf_status(encoded));
    return add_copy(room, *edit, pl_buf_bytes(encoded));
}

pleach_status pl_removed_recall(const pl_pending_edit **edits, pl_pending_edits *room, size_t count,
                                const pl_tree *merge_history)
{
    if (!pl_removed_by_name(*edits, count)) return PLEACH_OK;

    pl_old_values values;
    pl_buf encoded = {0};
    pleach_status rc = PLEACH_OK;
    pl_old_values_init(&values, merge_history);
    for (size_t i = 0; i < count && rc == PLEACH_OK; i++)
        rc = recall_one(room, &(*edits)[i], &values, &encoded);
    if (rc == PLEACH_OK) *edits = room->all.items;
    pl_old_values_dispose(&values);
    pl_buf_dispose(&encoded);
    return rc;
}

/* The sequence as an event's writer had it, in a draft of its own. */
typedef struct keeping {
    pl_state *state;
    pl_sequence sequence;
    pl_draft draft;
    pl_rope rope;
    pl_buf key, text;

    /* For taking out the events that it did not see. */
    pl_version seen, all;
    pl_graph graph;
    pl_stamp stamp;
    pl_pending_edits unseen, whole;
    pl_differences differences;
} keeping;

static pleach_status splice_rope(keeping *k, uint64_t at, uint64_t removed, pl_bytes inserted)
{
    if (at + removed > k->rope.length.in[PL_CODE_POINTS]) return pl_history_is_gone();
    return pl_rope_splice(&k->rope, &k->draft, at, removed, inserted);
}

static pleach_status note_unseen_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    keeping *k = context;
    pl_event *event;
    if (edit->kind != PL_OPERATION || !pl_bytes_equal(row, k->sequence.object_key) ||
        pl_splice_read_supersede(NULL, edit->after))
        return PLEACH_OK;

    PL_TRY(pl_graph_load(&event, &k->graph, k->stamp));
    return event ? pl_pending_add_operation(&k->unseen, k->stamp, edit) : PLEACH_OK;
}

static pleach_status note_unseen(const pl_commit *commit, pl_place place, void *context)
{
    (void)place;
    ((keeping *)context)->stamp = pl_stamp_of(commit);
    return pl_edits_each(commit, note_unseen_edit, context);
}

static pleach_status take_out_unseen(keeping *k, pl_place place)
{
    pl_kv_txn *tx = k->sequence.rows->tx;
    unsigned width = k->sequence.width;
    PL_TRY(pl_version_close_at(&k->seen, tx, place, 0));
    PL_TRY(pl_stored_version(&k->all, tx, PL_EVERYTHING));
    PL_TRY(pl_commits_each(tx, &k->seen, &k->all, note_unseen, k));

    const pl_pending_edit *edits = k->unseen.all.items;
    size_t count = k->unseen.all.count;
    if (!count) return PLEACH_OK;
    PL_TRY(pl_removed_recall(&edits, &k->whole, count, k->sequence.merge_history));
    PL_TRY(pl_sequence_without(&k->differences, NULL, &k->sequence, edits, count, NULL, false));
    for (size_t i = 0; i < k->differences.count; i++) {
        const pl_difference *one = &k->differences.items[i];
        PL_TRY(splice_rope(k, one->prepared_at * width, one->is_prepared ? 0 : one->length * width,
                           one->is_prepared ? one->text : pl_bytes_of(NULL, 0)));
    }
    return PLEACH_OK;
}

/* A whole rope that is stored stays where it is. */
static pleach_status keep_part(keeping *k, pl_old_value name, uint64_t at, uint64_t count)
{
    pl_draft *merge_history = &k->state->merge_history;
    uint64_t length = k->rope.length.in[PL_CODE_POINTS];
    if (at + count > length) return pl_history_is_gone();

    PL_TRY(pl_old_value_key(&k->key, name));
    if (count == length && !k->rope.draft)
        return pl_draft_copy_row(
            merge_history, pl_buf_bytes(&k->key),
            &(pl_entry){.id = &k->rope.id, .value_size = PL_ROPE_VALUE | PL_STORED});
    pl_buf_truncate(&k->text, 0);
    PL_TRY(pl_rope_read(&k->text, &k->rope, at, count));
    return pl_draft_put(merge_history, pl_buf_bytes(&k->key), pl_buf_bytes(&k->text));
}

static pleach_status keep(keeping *k, const pl_pending_edit *edits, size_t count,
                          const pl_place *place)
{
    unsigned width = k->sequence.width;
    PL_TRY(pl_sequence_rope(&k->rope, &k->sequence));
    if (place) PL_TRY(take_out_unseen(k, *place));
    for (size_t i = 0; i < count; i++) {
        pl_splice splice;
        (void)pl_splice_read(&splice, edits[i].encoded);
        uint64_t at = splice.at * width, removed = pl_splice_removed_length(&splice);
        if (splice.number) PL_TRY(keep_part(k, name_of(&edits[i], &splice), at, removed));
        if (splice.kind == PL_MOVE) {
            PL_TRY(splice_rope(k, at, width, pl_bytes_of(NULL, 0)));
            at = splice.to * width;
        }
        PL_TRY(splice_rope(k, at, removed, splice.inserted));
    }
    return PLEACH_OK;
}

pleach_status pl_removed_keep(pl_state *state, const pl_pending_edit *edits, size_t count,
                              const pl_place *place)
{
    keeping k = {.state = state, .sequence = pl_sequence_in(state, edits->object_key)};
    k.graph =
        (pl_graph){.merge_history = k.sequence.merge_history, .object_key = edits->object_key};
    k.draft.tree.tx = state->rows.tree.tx;
    pl_draft_follow(&k.draft, &state->rows);
    pleach_status rc = keep(&k, edits, count, place);
    pl_draft_dispose(&k.draft);
    pl_buf_dispose(&k.key);
    pl_buf_dispose(&k.text);
    pl_version_dispose(&k.seen);
    pl_version_dispose(&k.all);
    pl_graph_dispose(&k.graph);
    pl_pending_dispose(&k.unseen);
    pl_pending_dispose(&k.whole);
    free(k.differences.items);
    return rc == PLEACH_ECOLLECTED ? PLEACH_OK : rc;
}
