#include "types/sequence/rewrite/union.h"

#include "types/sequence/diff/hunks.h"
#include "types/sequence/rewrite/rewrite.h"

#include <stdlib.h>

/* In bytes: how much two lines or two words may have in common by chance, where they also clash. */
#define LINE_COINCIDENCE 256
#define WORD_COINCIDENCE 16

#define SHORTEST_STEM 3 /* Of two words that do not clash. */

typedef struct uniting {
    pl_rewrite *rewrite;
    pl_hunks lines, words, characters;
} uniting;

static pleach_status keep_both(uniting *u, pl_hunk hunk)
{
    return pl_rewrite_insert(u->rewrite, pl_end_of(hunk.base), hunk.other, (pl_stamp){0});
}

/* The scripts whose characters start from this byte on mostly have no spaces. */
static bool runs_into(pl_bytes before, pl_bytes after)
{
    return pl_end_of(before)[-1] > ' ' && after.data[0] > ' ' && after.data[0] < 0xE2;
}

/* Each keeps the punctuation that it touches, such as the $ of $5 and $25. */
static pl_bytes with_punctuation(pl_bytes words, pl_bytes text)
{
    while (words.data > text.data && pl_is_punctuation(words.data[-1]))
        words = pl_bytes_of(words.data - 1, words.size + 1);
    while (pl_end_of(words) < pl_end_of(text) && pl_is_punctuation(*pl_end_of(words)))
        words.size++;
    return words;
}

static pleach_status keep_both_words(uniting *u, pl_hunk words)
{
    words = (pl_hunk){with_punctuation(words.base, u->rewrite->base),
                      with_punctuation(words.other, u->rewrite->other)};
    if (runs_into(words.base, words.other))
        PL_TRY(keep_both(u, (pl_hunk){words.base, pl_bytes_of(" ", 1)}));
    return keep_both(u, words);
}

typedef struct likeness {
    size_t shared;
    bool clashes;
} likeness;

static pleach_status liken(likeness *out, pl_hunks *parts, pl_hunk whole, pl_grain by)
{
    *out = (likeness){whole.base.size, false};
    parts->count = 0;
    PL_TRY(pl_hunks_find(parts, whole, by));
    for (size_t i = 0; i < parts->count; i++) {
        out->shared -= parts->items[i].base.size;
        out->clashes |= pl_hunk_clashes(parts->items[i]);
    }
    return PLEACH_OK;
}

static bool is_one_word(pl_bytes text)
{
    return pl_first_piece(text, PL_BY_WORDS).size == text.size;
}

/* 125 is no part of 1250. */
static bool ends_in_digit(pl_bytes word)
{
    return pl_end_of(word)[-1] >= '0' && pl_end_of(word)[-1] <= '9';
}

static pleach_status unite_words(uniting *u, pl_hunk words)
{
    likeness seen;
    if (!pl_hunk_clashes(words)) return keep_both(u, words);
    if (!is_one_word(words.base) || !is_one_word(words.other)) return keep_both_words(u, words);
    PL_TRY(liken(&seen, &u->characters, words, PL_BY_CHARACTERS));
    seen.clashes |= ends_in_digit(words.base) && ends_in_digit(words.other);
    if (seen.clashes ? seen.shared <= WORD_COINCIDENCE : seen.shared < SHORTEST_STEM)
        return keep_both_words(u, words);
    for (size_t i = 0; i < u->characters.count; i++)
        PL_TRY(keep_both(u, u->characters.items[i]));
    return PLEACH_OK;
}

static pleach_status unite_lines(uniting *u, pl_hunk lines)
{
    likeness seen;
    PL_TRY(liken(&seen, &u->words, lines, PL_BY_WORDS));
    if (seen.clashes && seen.shared <= LINE_COINCIDENCE && pl_end_of(lines.base)[-1] == '\n' &&
        pl_end_of(lines.other)[-1] == '\n')
        return keep_both(u, lines);
    for (size_t i = 0; i < u->words.count; i++)
        PL_TRY(unite_words(u, u->words.items[i]));
    return PLEACH_OK;
}

pleach_status pl_rewrite_union(pl_rewrite *rewrite)
{
    uniting u = {.rewrite = rewrite};
    pleach_status rc =
        pl_hunks_find(&u.lines, (pl_hunk){rewrite->base, rewrite->other}, PL_BY_LINES);
    for (size_t i = 0; i < u.lines.count && rc == PLEACH_OK; i++)
        rc = unite_lines(&u, u.lines.items[i]);
    free(u.lines.items);
    free(u.words.items);
    free(u.characters.items);
    return rc;
}
