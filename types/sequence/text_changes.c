/* The splices between two states of a text. */
#include "types/sequence/diff/myers.h"
#include "types/sequence/text.h"
#include "types/sequence/undo.h"

#include <stdlib.h>

/* It has its own reference to the handle, and its own copy of the key, since the two sides may be
 * one handle, and the callback may use it. */
typedef struct side {
    pleach *db;
    pl_buf object_key;
    pl_rope rope;
} side;

static pleach_status open_side(side *out, pleach *db, const char *path)
{
    pl_text text;
    bool exists;
    PL_TRY(pl_read_begin(&out->db, db));
    /* Where another type is, or was, the text is empty. */
    PL_TRY(pleach_exists(&exists, out->db, path, PLEACH_TEXT));
    if (!exists) return PLEACH_OK;
    PL_TRY(pl_text_read(&text, out->db, path, PLEACH_TEXT));
    out->rope = text.rope;
    return pl_object_end(&text.object,
                         pl_buf_assign(&out->object_key, pl_object_prefix(&text.object)));
}

static pleach_status compare_contents(pl_differences *out, const side *before, const side *after)
{
    pl_buf old = {0}, new = {0};
    pleach_status rc = pl_rope_read(&old, &before->rope, 0, before->rope.length.in[PL_CODE_POINTS]);
    if (rc == PLEACH_OK)
        rc = pl_rope_read(&new, &after->rope, 0, after->rope.length.in[PL_CODE_POINTS]);
    out->count = 0;
    if (rc == PLEACH_OK) rc = pl_myers_diff_texts(out, pl_buf_bytes(&old), pl_buf_bytes(&new));
    pl_buf_dispose(&old);
    pl_buf_dispose(&new);
    return rc;
}

static pleach_status compare(pl_differences *out, const side *before, const side *after)
{
    uint64_t old_length = before->rope.length.in[PL_CODE_POINTS];
    uint64_t new_length = after->rope.length.in[PL_CODE_POINTS];
    if (!old_length || !new_length)
        return old_length == new_length
                   ? PLEACH_OK
                   : PL_PUSH(out, ((pl_difference){.length = old_length + new_length,
                                                   .is_prepared = !new_length}));
    pl_frontier heads = {0};
    pl_sequence sequence = pl_sequence_of(after->db, pl_buf_bytes(&after->object_key));
    pleach_status rc =
        pl_texts_are_at_rest(before->db) && pl_texts_are_at_rest(after->db)
            ? pl_frontier_load(&heads, before->db->merge_history, sequence.object_key)
            : PLEACH_ECOLLECTED;
    if (rc == PLEACH_OK) rc = pl_sequence_since(out, &sequence, &heads.stamps);
    free(heads.stamps.items);
    return rc == PLEACH_ECOLLECTED ? compare_contents(out, before, after) : rc;
}

/* Takes the differences from `*next` on that touch one another, as one splice. */
static pleach_status make_splice(pleach_splice *out, pl_buf *text, size_t *next,
                                 const pl_differences *all, const side *sides, pleach_unit unit)
{
    const pl_difference *first = &all->items[*next];
    uint64_t removed = 0, inserted = 0;
    pl_span at, start, end;
    for (const pl_difference *one = first; *next < all->count; one++, ++*next) {
        if (one->prepared_at != first->prepared_at + removed) break;
        *(one->is_prepared ? &removed : &inserted) += one->length;
    }
    PL_TRY(pl_rope_locate(&at, &sides[1].rope, PL_CODE_POINTS, first->merged_at));
    PL_TRY(pl_rope_locate(&start, &sides[0].rope, PL_CODE_POINTS, first->prepared_at));
    PL_TRY(pl_rope_locate(&end, &sides[0].rope, PL_CODE_POINTS, first->prepared_at + removed));
    pl_buf_truncate(text, 0);
    PL_TRY(pl_rope_read(text, &sides[1].rope, first->merged_at, inserted));
    pl_buf_put_byte(text, '\0');
    *out = (pleach_splice){at.in[unit], end.in[unit] - start.in[unit], (char *)text->data,
                           text->size - 1};
    return pl_buf_status(text);
}

pleach_status pleach_text_changes(pleach *before, pleach *after, const char *path, pleach_unit unit,
                                  pleach_splice_fn callback, void *context)
{
    side sides[2] = {{0}};
    pl_differences differences = {0};
    pleach_splice splice;
    pl_buf text = {0};
    PL_TRY(pl_unit_check(unit));
    if (!callback) return PL_FAIL(PLEACH_EINVAL, "the callback is NULL");
    pleach_status rc = open_side(&sides[0], before, path);
    if (rc == PLEACH_OK) rc = open_side(&sides[1], after, path);
    if (rc == PLEACH_OK) rc = compare(&differences, &sides[0], &sides[1]);
    for (size_t next = 0; rc == PLEACH_OK && next < differences.count;) {
        if ((rc = make_splice(&splice, &text, &next, &differences, sides, unit)) != PLEACH_OK)
            break;
        pl_handles_set_idle(sides[0].db, sides[1].db, true);
        bool goes_on = callback(&splice, context);
        pl_handles_set_idle(sides[0].db, sides[1].db, false);
        if (!goes_on) break;
        rc = pl_handles_wake(sides[0].db, sides[1].db);
    }
    for (size_t i = 0; i < 2; i++) {
        pl_handle_release(sides[i].db);
        pl_buf_dispose(&sides[i].object_key);
    }
    pl_buf_dispose(&text);
    free(differences.items);
    return rc;
}
