#include "types/sequence/diff/hunks.h"

#include "storage/tree/rope.h"
#include "types/sequence/diff/myers.h"

#include <stdlib.h>

/* A token is a character's UTF-8. The scripts beyond this range mostly have no spaces to stop at.
 */
static bool is_in_word(uint64_t token)
{
    const uint64_t a_grave = 0xC380, punctuation = 0xE28080;
    uint64_t lower = token | 0x20;
    return (token >= '0' && token <= '9') || (lower >= 'a' && lower <= 'z') ||
           (token >= a_grave && token < punctuation);
}

typedef struct pieces {
    pl_tokens tokens;
    PL_ARRAY(pl_bytes) texts; /* And an empty one at the end. */
} pieces;

static bool is_separator(uint8_t byte)
{
    return byte < 0x80 && !is_in_word(byte);
}

pl_bytes pl_first_piece(pl_bytes text, pl_grain by)
{
    const uint8_t *line_end = by == PL_BY_LINES ? memchr(text.data, '\n', text.size) : NULL;
    pl_bytes piece = pl_first_code_points(text, 1), next = piece;
    if (by == PL_BY_LINES) piece.size = line_end ? (size_t)(line_end - text.data) + 1 : text.size;
    for (size_t size = 0;
         by == PL_BY_WORDS && next.size && is_in_word(pl_load_be(next.data, next.size));
         next = pl_first_code_points(pl_bytes_after(text, size), 1))
        piece.size = size += next.size;
    return piece;
}

/* Any two texts have spaces in common, so those are not paired. */
static pleach_status split(pieces *out, pl_bytes text, pl_grain by)
{
    for (pl_bytes piece; text.size; text = pl_bytes_after(text, piece.size)) {
        piece = pl_first_piece(text, by);
        if (by == PL_BY_WORDS && is_separator(piece.data[0])) continue;
        PL_TRY(PL_PUSH(&out->tokens, pl_key_hash(piece)));
        PL_TRY(PL_PUSH(&out->texts, piece));
    }
    return PL_PUSH(&out->texts, text);
}

/* What lies before piece `end`, from the one at `*next` on, which moves past it. */
static pl_bytes take_gap(const pieces *all, pl_bytes whole, size_t *next, size_t end)
{
    const uint8_t *start = *next ? pl_end_of(all->texts.items[*next - 1]) : whole.data;
    *next = end + 1;
    return pl_bytes_of(start, (size_t)(all->texts.items[end].data - start));
}

static pl_hunk trim_separators(pl_hunk h)
{
    while (pl_hunk_clashes(h) && is_separator(h.base.data[0]) && h.base.data[0] == h.other.data[0])
        h = (pl_hunk){pl_bytes_after(h.base, 1), pl_bytes_after(h.other, 1)};
    while (pl_hunk_clashes(h) && is_separator(pl_end_of(h.base)[-1]) &&
           pl_end_of(h.base)[-1] == pl_end_of(h.other)[-1])
        h.base.size--, h.other.size--;
    return h;
}

bool pl_is_punctuation(uint8_t byte)
{
    return byte > ' ' && is_separator(byte);
}

static pleach_status list_gaps(pl_hunks *out, pl_hunk whole, const pieces sides[2],
                               const pl_differences *found, pl_grain by)
{
    size_t at[2] = {0}, next[2] = {0};
    for (size_t i = 0; at[0] < sides[0].texts.count; at[0]++, at[1]++) {
        for (; i < found->count && found->items[i].prepared_at == at[0]; i++)
            at[!found->items[i].is_prepared] += found->items[i].length;
        pl_hunk gap = {take_gap(&sides[0], whole.base, &next[0], at[0]),
                       take_gap(&sides[1], whole.other, &next[1], at[1])};
        if (by == PL_BY_WORDS) gap = trim_separators(gap);
        if (gap.base.size || gap.other.size) PL_TRY(PL_PUSH(out, gap));
    }
    return PLEACH_OK;
}

pleach_status pl_hunks_find(pl_hunks *out, pl_hunk whole, pl_grain by)
{
    pieces sides[2] = {{.tokens = {0}}};
    pl_differences found = {0};
    pleach_status rc = split(&sides[0], whole.base, by);
    if (rc == PLEACH_OK) rc = split(&sides[1], whole.other, by);
    if (rc == PLEACH_OK) rc = pl_myers_diff(&found, &sides[0].tokens, &sides[1].tokens);
    if (rc == PLEACH_OK) rc = list_gaps(out, whole, sides, &found, by);
    for (size_t i = 0; i < 2; i++) {
        free(sides[i].tokens.items);
        free(sides[i].texts.items);
    }
    free(found.items);
    return rc;
}
