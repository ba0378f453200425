#include "engine/sequence/widen.h"

#include <stdlib.h>

/* Two changes with no more than a word or two between them may well be one. */
#define LONGEST_COINCIDENCE 16

typedef struct hunk {
    uint64_t at, after_at, removed, inserted;
} hunk;

typedef PL_ARRAY(hunk) hunks;

/* A token is a character's UTF-8. The scripts beyond this range mostly have no spaces to stop at.
 */
bool pl_is_in_word(uint64_t token)
{
    const uint64_t a_grave = 0xC380, punctuation = 0xE28080;
    uint64_t lower = token | 0x20;
    return (token >= '0' && token <= '9') || (lower >= 'a' && lower <= 'z') ||
           (token >= a_grave && token < punctuation);
}

static bool splits_word(const pl_tokens *text, uint64_t at)
{
    return at > 0 && at < text->count && pl_is_in_word(text->items[at - 1]) &&
           pl_is_in_word(text->items[at]);
}

static uint64_t end_of(const hunk *h)
{
    return h->at + h->removed;
}

static uint64_t size_of(const hunk *h)
{
    return h->removed > h->inserted ? h->removed : h->inserted;
}

/* Takes in the text that is equal on both sides, within [low, high). */
static void widen(hunk *h, uint64_t low, uint64_t high, const pl_tokens *before,
                  const pl_tokens *after)
{
    uint64_t left = 0, right = 0, end = end_of(h), after_end = h->after_at + h->inserted;
    const uint64_t *text = before->items;
    while (!h->inserted && h->at - left > low && text[h->at - left - 1] == text[end - left - 1])
        left++;
    while (!h->inserted && end + right < high && text[h->at + right] == text[end + right])
        right++;
    while (h->at - left > low &&
           (splits_word(before, h->at - left) || splits_word(after, h->after_at - left)))
        left++;
    while (end + right < high &&
           (splits_word(before, end + right) || splits_word(after, after_end + right)))
        right++;
    *h = (hunk){h->at - left, h->after_at - left, h->removed + left + right,
                h->inserted + left + right};
}

static pleach_status push_joining(hunks *all, hunk h, uint64_t longest_gap)
{
    for (; all->count; all->count--) {
        const hunk *last = &all->items[all->count - 1];
        uint64_t gap = h.at - end_of(last);
        if (gap > longest_gap || gap > size_of(last) || gap > size_of(&h)) break;
        h = (hunk){last->at, last->after_at, last->removed + gap + h.removed,
                   last->inserted + gap + h.inserted};
    }
    return PL_PUSH(all, h);
}

static pleach_status find_wide(hunks *wide, hunks *narrow, const pl_differences *edits,
                               const pl_tokens *before, const pl_tokens *after, uint64_t gap)
{
    for (size_t i = 0; i < edits->count; i++) {
        const pl_difference *edit = &edits->items[i];
        hunk h = {edit->prepared_at, edit->merged_at, 0, 0};
        *(edit->is_prepared ? &h.removed : &h.inserted) = edit->length;
        PL_TRY(push_joining(narrow, h, 0));
    }
    for (size_t i = 0; i < narrow->count; i++) {
        hunk h = narrow->items[i];
        widen(&h, wide->count ? end_of(&wide->items[wide->count - 1]) : 0,
              i + 1 < narrow->count ? narrow->items[i + 1].at : before->count, before, after);
        PL_TRY(push_joining(wide, h, gap));
    }
    return PLEACH_OK;
}

pleach_status pl_differences_widen(pl_differences *edits, const pl_tokens *before,
                                   const pl_tokens *after, bool over_gaps)
{
    hunks narrow = {0}, wide = {0};
    pleach_status rc =
        find_wide(&wide, &narrow, edits, before, after, over_gaps ? LONGEST_COINCIDENCE : 0);
    edits->count = 0;
    for (size_t i = 0; i < wide.count && rc == PLEACH_OK; i++) {
        const hunk *h = &wide.items[i];
        rc = pl_differences_add(edits, h->at, h->after_at, h->removed, h->inserted);
    }
    free(narrow.items);
    free(wide.items);
    return rc;
}
