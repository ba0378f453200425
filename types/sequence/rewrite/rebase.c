/* Making a text's edits anew on a version that lacks the history they started from.
 *
 * The ancestor is the other side's text without its changes. A diff by lines and then by words
 * tells what the base has made of that. It may pair up what agrees by chance, so a removal is made
 * a line at a time, and only where the base has left all of it alone. */
#include "types/sequence/rewrite/rebase.h"

#include "storage/tree/rope.h"
#include "types/sequence/diff/hunks.h"
#include "types/sequence/rewrite/rewrite.h"

#include <stdlib.h>

/* In bytes: two replacements with no more than this between them may well be one. */
#define LONGEST_COINCIDENCE 16

typedef struct rebasing {
    pl_rewrite *rewrite;
    const pl_differences *changes;
    pl_buf room;
    pl_bytes ancestor;
    pl_hunks lines, hunks; /* Their other side is the ancestor. */
    size_t next;           /* The first hunk that does not end before the change in hand. */
} rebasing;

static pleach_status rebuild_ancestor(rebasing *r)
{
    pl_bytes other = r->rewrite->other;
    uint64_t passed = 0;
    if (!pl_buf_reserve(&r->room, other.size + 1)) return PL_NO_MEMORY();
    for (size_t i = 0; i < r->changes->count; i++) {
        const pl_difference *change = &r->changes->items[i];
        pl_buf_put_bytes(&r->room, pl_take_code_points(&other, change->merged_at - passed));
        passed = change->merged_at + (change->is_prepared ? 0 : change->length);
        if (change->is_prepared) pl_buf_put_bytes(&r->room, change->text);
        (void)pl_take_code_points(&other, passed - change->merged_at);
    }
    pl_buf_put_bytes(&r->room, other);
    r->ancestor = pl_buf_bytes(&r->room);
    return pl_buf_status(&r->room);
}

static pleach_status compare(rebasing *r)
{
    PL_TRY(pl_hunks_find(&r->lines, (pl_hunk){r->rewrite->base, r->ancestor}, PL_BY_LINES));
    for (size_t i = 0; i < r->lines.count; i++)
        PL_TRY(pl_hunks_find(&r->hunks, r->lines.items[i], PL_BY_WORDS));
    return PLEACH_OK;
}

/* Where a place in the ancestor is in the base: behind what the base has put there. */
static const uint8_t *follow(rebasing *r, const uint8_t *place)
{
    const pl_hunk *hunks = r->hunks.items;
    while (r->next < r->hunks.count && pl_end_of(hunks[r->next].other) <= place)
        r->next++;
    if (r->next < r->hunks.count && hunks[r->next].other.data < place)
        return pl_end_of(hunks[r->next].base);
    pl_hunk before =
        r->next ? hunks[r->next - 1] : (pl_hunk){{r->rewrite->base.data, 0}, {r->ancestor.data, 0}};
    return pl_end_of(before.base) + (place - pl_end_of(before.other));
}

/* Whole lines stay whole. */
static pleach_status insert(rebasing *r, const uint8_t *place, pl_bytes text, pl_stamp origin)
{
    const pl_bytes base = r->rewrite->base;
    const uint8_t *target = follow(r, place);
    if ((place == r->ancestor.data || place[-1] == '\n') && pl_end_of(text)[-1] == '\n')
        while (target > base.data && target[-1] != '\n')
            target--;
    else if ((place == pl_end_of(r->ancestor) || *place == '\n') && text.data[0] == '\n')
        while (target < pl_end_of(base) && *target != '\n')
            target++;
    return pl_rewrite_insert(r->rewrite, target, text, origin);
}

/* Of two equal passages in a row, the diff cannot tell which the base has deleted. */
static bool may_have_deleted(const pl_hunk *hunk, pl_bytes part)
{
    size_t size = hunk->other.size;
    if (hunk->base.size) return false;
    if (part.data >= hunk->other.data)
        return memcmp(hunk->other.data, pl_end_of(hunk->other),
                      (size_t)(pl_end_of(part) - pl_end_of(hunk->other))) == 0;
    return memcmp(part.data, part.data + size, (size_t)(hunk->other.data - part.data)) == 0;
}

static bool is_left_alone(const rebasing *r, pl_bytes part)
{
    const pl_hunk *before = r->next ? &r->hunks.items[r->next - 1] : NULL;
    const pl_hunk *after = r->next < r->hunks.count ? &r->hunks.items[r->next] : NULL;
    if (after && (after->other.data < pl_end_of(part) || may_have_deleted(after, part)))
        return false;
    if (before && may_have_deleted(before, part)) return false;
    return !before || !after || !pl_hunk_clashes(*before) || !pl_hunk_clashes(*after) ||
           after->other.data - pl_end_of(before->other) > LONGEST_COINCIDENCE;
}

/* Whoever replaces words inside a line mostly leaves the punctuation after them as it was. */
static pleach_status remove_punctuation(rebasing *r, pl_bytes part)
{
    const uint8_t *end = pl_end_of(part), *start = end;
    while (start > part.data && pl_is_punctuation(start[-1]))
        start--;
    if (start == end || start == part.data || end == pl_end_of(r->ancestor) || *end == '\n')
        return PLEACH_OK;
    const uint8_t *target = follow(r, start);
    const pl_hunk *before = r->next ? &r->hunks.items[r->next - 1] : NULL;
    part = pl_bytes_of(start, (size_t)(end - start));
    if (!before || pl_end_of(before->other) != start || !pl_hunk_clashes(*before) ||
        !is_left_alone(r, part))
        return PLEACH_OK;
    return pl_rewrite_remove(r->rewrite, pl_bytes_of(target, part.size));
}

static pleach_status remove_lines(rebasing *r, pl_bytes text)
{
    for (pl_bytes part; text.size; text = pl_bytes_after(text, part.size)) {
        part = pl_first_piece(text, PL_BY_LINES);
        const uint8_t *target = follow(r, part.data);
        PL_TRY(is_left_alone(r, part)
                   ? pl_rewrite_remove(r->rewrite, pl_bytes_of(target, part.size))
                   : remove_punctuation(r, part));
    }
    return PLEACH_OK;
}

/* A removal comes in as many pieces as it took keystrokes, which are judged together. */
static uint64_t length_of_removal(const pl_differences *changes, size_t *index)
{
    const pl_difference *first = &changes->items[*index];
    uint64_t length = first->length;
    for (; *index + 1 < changes->count && changes->items[*index + 1].is_prepared &&
           changes->items[*index + 1].prepared_at == first->prepared_at + length;
         ++*index)
        length += changes->items[*index + 1].length;
    return length;
}

static pleach_status rebase(rebasing *r)
{
    PL_TRY(rebuild_ancestor(r));
    PL_TRY(compare(r));
    pl_bytes ancestor = r->ancestor, other = r->rewrite->other;
    uint64_t in_ancestor = 0, in_other = 0;
    for (size_t i = 0; i < r->changes->count; i++) {
        const pl_difference *change = &r->changes->items[i];
        (void)pl_take_code_points(&ancestor, change->prepared_at - in_ancestor);
        (void)pl_take_code_points(&other, change->merged_at - in_other);
        uint64_t removed = change->is_prepared ? length_of_removal(r->changes, &i) : 0;
        uint64_t inserted = change->is_prepared ? 0 : change->length;
        in_ancestor = change->prepared_at + removed;
        in_other = change->merged_at + inserted;
        pl_bytes text = pl_take_code_points(&other, inserted);
        PL_TRY(text.size ? insert(r, ancestor.data, text,
                                  change->origin ? *change->origin : (pl_stamp){0})
                         : remove_lines(r, pl_take_code_points(&ancestor, removed)));
    }
    return PLEACH_OK;
}

pleach_status pl_rewrite_rebase(pl_rewrite *rewrite, const pl_differences *changes)
{
    rebasing r = {.rewrite = rewrite, .changes = changes};
    pleach_status rc = rebase(&r);
    free(r.room.data);
    free(r.lines.items);
    free(r.hunks.items);
    return rc;
}
