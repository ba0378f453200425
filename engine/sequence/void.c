/* Void events. A store that comes back after its edits' history was collected makes them anew, in a
 * commit that names the originals. From then on those have no effect, also on a peer that did have
 * the history and had merged them. */
#include "engine/state.h"
#include "engine/walk.h"

#include <stdlib.h>

typedef struct stretch {
    pl_stamp first;
    uint64_t last_time;
} stretch;

static stretch read_stretch(pl_reader *reader)
{
    stretch read;
    read.first.writer = pl_read_be(reader, sizeof read.first.writer);
    read.first.salt = (uint32_t)pl_read_be(reader, sizeof read.first.salt);
    read.first.time = pl_read_be(reader, PL_TIME_SIZE);
    read.last_time = pl_read_be(reader, PL_TIME_SIZE);
    return read;
}

void pl_void_write(pl_buf *out, const pl_note *notes, size_t count)
{
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && pl_same_opening(notes[end].stamp, notes[first].stamp))
            end++;
        pl_buf_put_be(out, notes[first].stamp.writer, sizeof notes->stamp.writer);
        pl_buf_put_be(out, notes[first].stamp.salt, sizeof notes->stamp.salt);
        pl_buf_put_be(out, notes[first].stamp.time, PL_TIME_SIZE);
        pl_buf_put_be(out, notes[end - 1].stamp.time, PL_TIME_SIZE);
    }
}

bool pl_void_covers(const pl_splice *splice, pl_stamp event)
{
    for (pl_reader reader = pl_reader_of(splice->parents); reader.rest.size;) {
        stretch named = read_stretch(&reader);
        if (pl_same_opening(named.first, event) && event.time >= named.first.time &&
            event.time <= named.last_time)
            return true;
    }
    return false;
}

typedef struct search {
    pl_bytes slot;
    const pl_splice *splice;
    pl_stamp stamp;
    pl_notes found;
    pl_graph graph;
} search;

static pleach_status note_edit(const pl_edit *edit, pl_bytes row, void *context)
{
    search *s = context;
    if (edit->kind != PL_SPLICE || !pl_bytes_equal(row, s->slot)) return PLEACH_OK;
    return pl_notes_add(&s->found, row, s->stamp, edit->after);
}

static pleach_status note_commit(const pl_commit *commit, pl_place place, void *context)
{
    search *s = context;
    (void)place;
    s->stamp = pl_stamp_of(commit);
    return pl_void_covers(s->splice, s->stamp) ? pl_edits_each(commit, note_edit, s) : PLEACH_OK;
}

/* Counts the stretches that have been merged here, and those of them whose commits were found. */
static pleach_status count_merged(size_t *merged, size_t *found, search *s)
{
    *merged = *found = 0;
    for (pl_reader reader = pl_reader_of(s->splice->parents); reader.rest.size;) {
        pl_stamp first = read_stretch(&reader).first;
        pl_event *event;
        size_t at = 0;
        PL_TRY(pl_graph_load(&event, &s->graph, first));
        while (at < s->found.all.count &&
               pl_stamp_compare(s->found.all.items[at].stamp, first) != 0)
            at++;
        *merged += event != NULL;
        *found += event && at < s->found.all.count;
    }
    return PLEACH_OK;
}

static pleach_status undo_named(search *s, pl_state *state, pl_version *collected, pl_version *all)
{
    pl_tx *tx = state->rows.tree.tx;
    size_t merged, found;
    PL_TRY(pl_sequences_settle(state));
    PL_TRY(count_merged(&merged, &found, s));
    if (!merged) return PLEACH_OK;
    PL_TRY(pl_stored_version(collected, tx, PL_COLLECTED));
    PL_TRY(pl_stored_version(all, tx, PL_EVERYTHING));
    PL_TRY(pl_commits_each(tx, collected, all, note_commit, s));
    PL_TRY(count_merged(&merged, &found, s));
    if (found < merged) return pl_history_is_gone();
    if (state->sequences.cache) pl_walker_cache_dispose(state->sequences.cache);
    pl_walker_cache_dispose(&state->sequences.own_cache);
    return pl_notes_each(&s->found, pl_sequence_undo, state);
}

pleach_status pl_void_apply(pl_state *state, pl_bytes slot, const pl_splice *splice)
{
    search s = {
        .slot = slot, .splice = splice, .graph = {.annex = &state->annex.tree, .slot = slot}};
    pl_version collected = {0}, all = {0};
    pleach_status rc = undo_named(&s, state, &collected, &all);
    pl_notes_dispose(&s.found);
    pl_graph_dispose(&s.graph);
    pl_version_dispose(&collected);
    pl_version_dispose(&all);
    return rc;
}
