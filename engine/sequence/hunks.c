#include "engine/sequence/hunks.h"

#include "engine/sequence/differ.h"
#include "storage/rope.h"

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

static bool is_blank(uint8_t byte)
{
    return byte <= ' ';
}

static bool is_shared_separator(uint8_t a, uint8_t b)
{
    return a == b && is_separator(a);
}

static pl_hunk trim(pl_hunk h, size_t front, size_t back)
{
    h = (pl_hunk){pl_bytes_after(h.base, front), pl_bytes_after(h.other, front)};
    h.base.size -= back;
    h.other.size -= back;
    return h;
}

/* Where the two clash, each keeps the punctuation that it touches, such as the $ of $5 and $25. */
static pl_hunk trim_separators(pl_hunk h)
{
    size_t shortest = h.base.size < h.other.size ? h.base.size : h.other.size, front = 0, back = 0;
    const uint8_t *base_end = pl_end_of(h.base), *other_end = pl_end_of(h.other);
    while (front < shortest && is_shared_separator(h.base.data[front], h.other.data[front]))
        front++;
    while (front + back < shortest &&
           is_shared_separator(*(base_end - back - 1), *(other_end - back - 1)))
        back++;
    if (front + back == shortest) return trim(h, front, back);
    while (front && !is_blank(h.base.data[front - 1]))
        front--;
    while (back && !is_blank(*(base_end - back)))
        back--;
    return trim(h, front, back);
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
    if (rc == PLEACH_OK) rc = pl_differ(&found, &sides[0].tokens, &sides[1].tokens);
    if (rc == PLEACH_OK) rc = list_gaps(out, whole, sides, &found, by);
    for (size_t i = 0; i < 2; i++) {
        free(sides[i].tokens.items);
        free(sides[i].texts.items);
    }
    free(found.items);
    return rc;
}
