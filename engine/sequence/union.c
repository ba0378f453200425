/* Uniting two texts that have no ancestor to read. They are compared by lines, lines that differ by
 * words, and words by characters. What agrees by chance would count once, and so cut a part out of
 * an insertion. So lines or words that may have been written apart are both kept. */
#include "engine/sequence/rewrite.h"
#include "engine/sequence/widen.h"
#include "storage/rope.h"

#include <stdlib.h>

/* In bytes: how much two lines or two words may have in common by chance, where they also clash. */
#define LINE_COINCIDENCE 256
#define WORD_COINCIDENCE 16

#define SHORTEST_STEM 3 /* Of two words that do not clash. */

/* What stands in the same place on each side. */
typedef struct hunk {
    pl_bytes base, other;
} hunk;

typedef PL_ARRAY(hunk) hunks;

typedef enum unit {
    LINES,
    WORDS,
    CHARACTERS
} unit;

typedef struct pieces {
    pl_tokens tokens;
    PL_ARRAY(pl_bytes) texts; /* And an empty one at the end. */
} pieces;

static const uint8_t *end_of(pl_bytes text)
{
    return pl_bytes_after(text, text.size).data;
}

static bool is_separator(uint8_t byte)
{
    return byte < 0x80 && !pl_is_in_word(byte);
}

static pl_bytes first_piece(pl_bytes text, unit by)
{
    const uint8_t *line_end = by == LINES ? memchr(text.data, '\n', text.size) : NULL;
    pl_bytes piece = pl_first_code_points(text, 1), next = piece;
    if (by == LINES) piece.size = line_end ? (size_t)(line_end - text.data) + 1 : text.size;
    for (size_t size = 0;
         by == WORDS && next.size && pl_is_in_word(pl_load_be(next.data, next.size));
         next = pl_first_code_points(pl_bytes_after(text, size), 1))
        piece.size = size += next.size;
    return piece;
}

/* Any two texts have spaces in common, so those are not paired. */
static pleach_status split(pieces *out, pl_bytes text, unit by)
{
    for (pl_bytes piece; text.size; text = pl_bytes_after(text, piece.size)) {
        piece = first_piece(text, by);
        if (by == WORDS && is_separator(piece.data[0])) continue;
        PL_TRY(PL_PUSH(&out->tokens, pl_key_hash(piece)));
        PL_TRY(PL_PUSH(&out->texts, piece));
    }
    return PL_PUSH(&out->texts, text);
}

/* What lies before piece `end`, from the one at `*next` on, which moves past it. */
static pl_bytes take_gap(const pieces *all, pl_bytes whole, size_t *next, size_t end)
{
    const uint8_t *start = *next ? end_of(all->texts.items[*next - 1]) : whole.data;
    *next = end + 1;
    return pl_bytes_of(start, (size_t)(all->texts.items[end].data - start));
}

static hunk trim_separators(hunk h)
{
    while (h.base.size && h.other.size && is_separator(h.base.data[0]) &&
           h.base.data[0] == h.other.data[0])
        h = (hunk){pl_bytes_after(h.base, 1), pl_bytes_after(h.other, 1)};
    while (h.base.size && h.other.size && is_separator(end_of(h.base)[-1]) &&
           end_of(h.base)[-1] == end_of(h.other)[-1])
        h.base.size--, h.other.size--;
    return h;
}

static pleach_status list_gaps(hunks *out, hunk whole, const pieces sides[2],
                               const pl_differences *found, unit by)
{
    size_t at[2] = {0}, next[2] = {0};
    for (size_t i = 0; at[0] < sides[0].texts.count; at[0]++, at[1]++) {
        for (; i < found->count && found->items[i].prepared_at == at[0]; i++)
            at[!found->items[i].is_prepared] += found->items[i].length;
        hunk gap = {take_gap(&sides[0], whole.base, &next[0], at[0]),
                    take_gap(&sides[1], whole.other, &next[1], at[1])};
        if (by == WORDS) gap = trim_separators(gap);
        if (gap.base.size || gap.other.size) PL_TRY(PL_PUSH(out, gap));
    }
    return PLEACH_OK;
}

static pleach_status compare(hunks *out, hunk whole, unit by)
{
    pieces sides[2] = {{.tokens = {0}}};
    pl_differences found = {0};
    out->count = 0;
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

typedef struct uniting {
    pl_rewrite *rewrite;
    hunks lines, words, characters;
    size_t passed; /* Bytes of the base. */
    uint64_t at;
} uniting;

static pleach_status insert_at(uniting *u, const uint8_t *place, pl_bytes text)
{
    pl_bytes unpassed = pl_bytes_after(u->rewrite->base, u->passed);
    if (!text.size) return PLEACH_OK;
    unpassed.size = (size_t)(place - unpassed.data);
    u->passed += unpassed.size;
    u->at += pl_count_code_points(unpassed);
    PL_TRY(pl_rewrite_insert(u->rewrite, u->at, text, (pl_stamp){0}));
    u->at += pl_count_code_points(text);
    return PLEACH_OK;
}

/* Words that both sides have put in one place came with a space each, which has been trimmed. */
static pleach_status keep_both_words(uniting *u, hunk words)
{
    const pl_bytes all = u->rewrite->other;
    const uint8_t *place = end_of(words.base), *end = end_of(words.other);
    if (words.other.data > all.data && words.other.data[-1] == ' ')
        return insert_at(u, place, pl_bytes_of(words.other.data - 1, words.other.size + 1));
    if (end < end_of(all) && *end == ' ')
        return insert_at(u, place + 1, pl_bytes_of(words.other.data, words.other.size + 1));
    return insert_at(u, place, words.other);
}

typedef struct likeness {
    size_t shared;
    bool clashes; /* Both have something in one place. */
} likeness;

static likeness liken(hunk whole, const hunks *parts)
{
    likeness found = {whole.base.size, false};
    for (size_t i = 0; i < parts->count; i++) {
        found.shared -= parts->items[i].base.size;
        found.clashes |= parts->items[i].base.size && parts->items[i].other.size;
    }
    return found;
}

static bool is_one_word(pl_bytes text)
{
    return first_piece(text, WORDS).size == text.size;
}

static pleach_status unite_words(uniting *u, hunk words)
{
    if (!words.base.size || !words.other.size) return insert_at(u, end_of(words.base), words.other);
    if (!is_one_word(words.base) || !is_one_word(words.other)) return keep_both_words(u, words);
    PL_TRY(compare(&u->characters, words, CHARACTERS));
    likeness seen = liken(words, &u->characters);
    if (seen.clashes ? seen.shared <= WORD_COINCIDENCE : seen.shared < SHORTEST_STEM)
        return keep_both_words(u, words);
    for (size_t i = 0; i < u->characters.count; i++)
        PL_TRY(insert_at(u, end_of(u->characters.items[i].base), u->characters.items[i].other));
    return PLEACH_OK;
}

static pleach_status unite_lines(uniting *u, hunk lines)
{
    PL_TRY(compare(&u->words, lines, WORDS));
    likeness seen = liken(lines, &u->words);
    if (seen.clashes && seen.shared <= LINE_COINCIDENCE && end_of(lines.base)[-1] == '\n' &&
        end_of(lines.other)[-1] == '\n')
        return insert_at(u, end_of(lines.base), lines.other);
    for (size_t i = 0; i < u->words.count; i++)
        PL_TRY(unite_words(u, u->words.items[i]));
    return PLEACH_OK;
}

static pleach_status unite(uniting *u)
{
    PL_TRY(compare(&u->lines, (hunk){u->rewrite->base, u->rewrite->other}, LINES));
    for (size_t i = 0; i < u->lines.count; i++)
        PL_TRY(unite_lines(u, u->lines.items[i]));
    return PLEACH_OK;
}

pleach_status pl_rewrite_union(pl_rewrite *rewrite)
{
    uniting u = {.rewrite = rewrite};
    pleach_status rc = unite(&u);
    free(u.lines.items);
    free(u.words.items);
    free(u.characters.items);
    return rc;
}
