#include "engine/sequence/rebase.h"

#include "engine/clock.h"
#include "engine/sequence/widen.h"
#include "engine/store.h"

#include <sodium.h>
#include <stdlib.h>

typedef struct rebasing {
    pl_merger *merger;
    pl_tree old_rows, old_annex;
    pl_commit commit;
    pl_buf edits, encoded;
    pl_delta delta;
} rebasing;

/* One sequence, in three versions: the base, this store's, and the snapshot's. */
typedef struct three_way {
    pl_sequence now;
    pl_buf base, ours, theirs, parents;
    pl_tokens base_tokens, their_tokens;
    pl_differences our_edits, their_edits;
    uint64_t *their_index; /* For each of the base's elements and its end: where it is, or was. */
    bool *is_gone;         /* For each of the base's elements: from the snapshot. */
    bool *to_remove;       /* For each of the snapshot's elements. */

    pl_bytes unpassed; /* Of the snapshot's. */
    uint64_t passed, at;
    bool opened;
} three_way;

static pl_bytes take_elements(pl_bytes *text, uint64_t count, unsigned width)
{
    pl_bytes taken = pl_first_code_points(*text, count * width);
    *text = pl_bytes_after(*text, taken.size);
    return taken;
}

static pleach_status read_whole(pl_buf *out, const pl_sequence *sequence)
{
    pl_rope rope;
    PL_TRY(pl_sequence_rope(&rope, sequence));
    return pl_rope_read(out, &rope, 0, rope.length.in[PL_CODE_POINTS]);
}

/* Also gives each of our insertions its text. */
static pleach_status rebuild_base(three_way *t)
{
    pl_bytes ours = pl_buf_bytes(&t->ours);
    uint64_t passed = 0;
    for (size_t i = 0; i < t->our_edits.count; i++) {
        pl_difference *edit = &t->our_edits.items[i];
        pl_buf_put_bytes(&t->base, take_elements(&ours, edit->merged_at - passed, t->now.width));
        passed = edit->merged_at + (edit->is_prepared ? 0 : edit->length);
        if (edit->is_prepared)
            pl_buf_put_bytes(&t->base, edit->text);
        else
            edit->text = take_elements(&ours, edit->length, t->now.width);
    }
    pl_buf_put_bytes(&t->base, ours);
    return pl_buf_status(&t->base);
}

static pleach_status align(three_way *t)
{
    PL_TRY(pl_tokens_of(&t->base_tokens, pl_buf_bytes(&t->base), t->now.width));
    PL_TRY(pl_tokens_of(&t->their_tokens, pl_buf_bytes(&t->theirs), t->now.width));
    PL_TRY(pl_differ(&t->their_edits, &t->base_tokens, &t->their_tokens));
    if (t->now.width == 1)
        PL_TRY(pl_differences_widen(&t->their_edits, &t->base_tokens, &t->their_tokens));
    size_t count = t->base_tokens.count, next = 0;
    t->their_index = calloc(count + 1, sizeof *t->their_index);
    t->is_gone = calloc(count + 1, sizeof *t->is_gone);
    t->to_remove = calloc(t->their_tokens.count + 1, sizeof *t->to_remove);
    if (!t->their_index || !t->is_gone || !t->to_remove) return PL_NO_MEMORY();
    for (uint64_t base = 0, theirs = 0, gone_until = 0; base <= count; base++) {
        for (; next < t->their_edits.count && t->their_edits.items[next].prepared_at == base;
             next++) {
            const pl_difference *edit = &t->their_edits.items[next];
            if (edit->is_prepared)
                gone_until = base + edit->length;
            else
                theirs += edit->length;
        }
        t->their_index[base] = theirs;
        theirs += !(t->is_gone[base] = base < gone_until);
    }
    return PLEACH_OK;
}

static size_t index_of(const pl_tokens *tokens, uint64_t token)
{
    size_t at = 0;
    while (at < tokens->count && tokens->items[at] != token)
        at++;
    return at;
}

/* A list's elements are unique, so one that the others have moved is still found. */
static void mark_removals(three_way *t)
{
    for (size_t i = 0; i < t->our_edits.count; i++) {
        const pl_difference *edit = &t->our_edits.items[i];
        uint64_t end = edit->is_prepared ? edit->prepared_at + edit->length : 0;
        for (uint64_t base = edit->prepared_at; base < end && base < t->base_tokens.count; base++) {
            if (!t->is_gone[base])
                t->to_remove[t->their_index[base]] = true;
            else if (t->now.width > 1)
                t->to_remove[index_of(&t->their_tokens, t->base_tokens.items[base])] = true;
        }
    }
}

static pleach_status write_splice(rebasing *r, pl_bytes slot, const pl_splice *splice)
{
    pl_buf_truncate(&r->encoded, 0);
    pl_splice_write(&r->encoded, splice);
    PL_TRY(pl_buf_status(&r->encoded));
    return pl_delta_write(
        &r->edits, &r->delta,
        &(pl_edit){.kind = PL_SPLICE, .key = slot, .after = pl_buf_bytes(&r->encoded)});
}

static pleach_status write_replacement(rebasing *r, three_way *t, pl_bytes removed,
                                       pl_bytes inserted)
{
    pl_splice splice = {.opens = !t->opened,
                        .was_empty = !t->opened && !t->theirs.size,
                        .parents = pl_buf_bytes(&t->parents),
                        .at = t->at,
                        .removed = removed,
                        .inserted = inserted};
    t->opened = true;
    t->at += pl_count_code_points(inserted) / t->now.width;
    return write_splice(r, t->now.slot, &splice);
}

/* Goes through the snapshot's elements up to `end`, and removes those that are marked. */
static pleach_status pass(rebasing *r, three_way *t, uint64_t end)
{
    while (t->passed < end) {
        uint64_t first = t->passed;
        while (t->passed < end && t->to_remove[t->passed] == t->to_remove[first])
            t->passed++;
        pl_bytes stretch = take_elements(&t->unpassed, t->passed - first, t->now.width);
        if (t->to_remove[first])
            PL_TRY(write_replacement(r, t, stretch, pl_bytes_of(NULL, 0)));
        else
            t->at += t->passed - first;
    }
    return PLEACH_OK;
}

/* Moving an element does not bring it back if the others have removed it. */
static pleach_status write_insertion(rebasing *r, three_way *t, pl_bytes text)
{
    if (t->now.width == 1) return write_replacement(r, t, pl_bytes_of(NULL, 0), text);
    while (text.size) {
        pl_bytes element = take_elements(&text, 1, t->now.width);
        uint64_t token = pl_key_hash(element);
        if (index_of(&t->base_tokens, token) == t->base_tokens.count ||
            index_of(&t->their_tokens, token) < t->their_tokens.count)
            PL_TRY(write_replacement(r, t, pl_bytes_of(NULL, 0), element));
    }
    return PLEACH_OK;
}

static pleach_status write_edits(rebasing *r, three_way *t, const pl_note *notes, size_t count)
{
    pl_heads heads = {0};
    pl_void_write(&t->parents, notes, count);
    PL_TRY(pl_buf_status(&t->parents));
    PL_TRY(write_splice(r, t->now.slot,
                        &(pl_splice){.kind = PL_VOID, .parents = pl_buf_bytes(&t->parents)}));
    pleach_status rc = pl_heads_load(&heads, t->now.annex, t->now.slot);
    pl_buf_truncate(&t->parents, 0);
    pl_stamps_write(&t->parents, &heads.stamps, pl_stamp_of(&r->commit));
    free(heads.stamps.items);
    PL_TRY(rc);
    PL_TRY(pl_buf_status(&t->parents));
    t->unpassed = pl_buf_bytes(&t->theirs);
    for (size_t i = 0; i < t->our_edits.count; i++) {
        const pl_difference *edit = &t->our_edits.items[i];
        if (edit->is_prepared || !edit->text.size || edit->prepared_at > t->base_tokens.count)
            continue;
        PL_TRY(pass(r, t, t->their_index[edit->prepared_at]));
        PL_TRY(write_insertion(r, t, edit->text));
    }
    return pass(r, t, t->their_tokens.count);
}

static pleach_status merge_three(rebasing *r, three_way *t, const pl_note *notes, size_t count)
{
    pl_sequence old = {&r->old_rows, &r->old_annex, t->now.slot, t->now.width};
    PL_TRY(pl_sequence_without(&t->our_edits, NULL, &old, notes, count));
    PL_TRY(read_whole(&t->ours, &old));
    PL_TRY(read_whole(&t->theirs, &t->now));
    PL_TRY(rebuild_base(t));
    PL_TRY(align(t));
    mark_removals(t);
    return write_edits(r, t, notes, count);
}

static pleach_status rebase_sequence(const pl_note *notes, size_t count, void *context)
{
    rebasing *r = context;
    three_way t = {.now = pl_sequence_in(&r->merger->state, notes->slot)};
    pleach_status rc = merge_three(r, &t, notes, count);
    void *owned[] = {t.base.data,       t.ours.data,         t.theirs.data,
                     t.parents.data,    t.base_tokens.items, t.their_tokens.items,
                     t.our_edits.items, t.their_edits.items, t.their_index,
                     t.is_gone,         t.to_remove};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    return rc;
}

/* The commit has a writer of its own, so it does not matter what else this store is writing. */
static pleach_status commit_edits(rebasing *r, pl_run *run)
{
    const pl_identity *identity = &r->merger->store->identity;
    const pl_commit_ids *heads = &r->merger->head.heads;
    run->previous.writer = r->commit.id.writer;
    memcpy(run->previous.hash, &identity->device, sizeof run->previous.hash);
    for (size_t i = 0; i < heads->count; i++)
        PL_TRY(PL_PUSH(&run->parents, heads->items[i]));
    r->commit.delta = pl_buf_bytes(&r->edits);
    PL_TRY(pl_run_append(run, &r->commit));
    pl_sign(run->signature, identity, PL_SIGNS_COMMIT, r->commit.id.hash);
    return pl_merger_add(r->merger, run, pl_bytes_of(NULL, 0), PL_APPLY);
}

pleach_status pl_rebase(pl_merger *merger, const pl_head *old, pl_notes *stranded)
{
    rebasing r = {
        .merger = merger,
        .old_rows = {merger->tx, old->root, NULL},
        .old_annex = {merger->tx, old->annex, NULL},
        .commit = {.time = pl_time_after(merger->head.time), .salt = randombytes_random()}};
    pl_run run = {0};
    if (!stranded->all.count) return PLEACH_OK;
    r.commit.id.writer =
        pl_writer_id(&merger->store->identity.device, r.commit.time, r.commit.salt);
    pleach_status rc = pl_sequences_settle(&merger->state);
    if (rc == PLEACH_OK) rc = pl_notes_each(stranded, rebase_sequence, &r);
    if (rc == PLEACH_OK) rc = commit_edits(&r, &run);
    pl_run_dispose(&run);
    pl_buf_dispose(&r.edits);
    pl_buf_dispose(&r.encoded);
    pl_buf_dispose(&r.delta.key);
    return rc;
}
