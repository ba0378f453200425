#include "types/sequence/rewrite/reorder.h"

#include "storage/tree/rope.h"
#include "types/sequence/rewrite/rewrite.h"

#include <stdlib.h>

typedef struct reordering {
    pl_rewrite *rewrite;
    bool knows_changes;
    unsigned width;
    pl_list list;
    pl_tokens now, other;                        /* In the lists' order. */
    pl_tokens in_base, in_other, placed, lifted; /* Sorted. A moved one is lifted and placed. */
} reordering;

static bool has(const pl_tokens *sorted, uint64_t token)
{
    return sorted->count &&
           bsearch(&token, sorted->items, sorted->count, sizeof token, pl_compare_u64);
}

static size_t index_of(const pl_tokens *tokens, uint64_t token)
{
    size_t at = 0;
    while (at < tokens->count && tokens->items[at] != token)
        at++;
    return at;
}

static void sort(pl_tokens *tokens)
{
    if (tokens->count) qsort(tokens->items, tokens->count, sizeof(uint64_t), pl_compare_u64);
}

static pleach_status index_elements(reordering *r, const pl_differences *changes)
{
    PL_TRY(pl_tokens_of(&r->other, r->rewrite->other, r->width));
    for (size_t i = 0; i < r->other.count; i++)
        PL_TRY(PL_PUSH(&r->in_other, r->other.items[i]));
    for (size_t i = 0; changes && i < changes->count; i++) {
        const pl_difference *change = &changes->items[i];
        uint64_t end = change->merged_at + (change->is_prepared ? 0 : change->length);
        if (change->is_prepared) PL_TRY(pl_tokens_of(&r->lifted, change->text, r->width));
        for (uint64_t at = change->merged_at; at < end && at < r->other.count; at++)
            PL_TRY(PL_PUSH(&r->placed, r->other.items[at]));
    }
    sort(&r->in_other);
    sort(&r->placed);
    sort(&r->lifted);
    return PLEACH_OK;
}

static pleach_status has_rows(bool *out, const reordering *r, pl_bytes element)
{
    size_t gone = 0;
    pleach_status rc = pl_list_find_gone(&gone, r->list, element);
    *out = gone > 0;
    return rc;
}

static pleach_status remove_elements(reordering *r)
{
    for (pl_bytes base = r->rewrite->base; base.size;) {
        pl_bytes element = pl_take_code_points(&base, r->width);
        uint64_t token = pl_key_hash(element);
        bool stays = has(&r->in_other, token) || !has(&r->lifted, token);
        if (stays) PL_TRY(has_rows(&stays, r, element));
        if (stays) PL_TRY(PL_PUSH(&r->in_base, token));
        PL_TRY(stays ? PL_PUSH(&r->now, token)
                     : PL_PUSH(&r->rewrite->splices,
                               ((pl_splice){.at = r->now.count, .removed = element})));
    }
    sort(&r->in_base);
    return PLEACH_OK;
}

static void shift(pl_tokens *list, size_t from, size_t to)
{
    uint64_t *items = list->items, moved = items[from];
    if (from < to) memmove(&items[from], &items[from + 1], (to - from) * sizeof moved);
    if (from > to) memmove(&items[to + 1], &items[to], (from - to) * sizeof moved);
    items[to] = moved;
}

/* `*at` moves on past the element. */
static pleach_status place(reordering *r, size_t *at, pl_bytes element, uint64_t token)
{
    size_t from = has(&r->in_base, token) ? index_of(&r->now, token) : r->now.count;
    bool is_new = from == r->now.count;
    size_t to = *at - (from < *at);
    *at = to + 1;
    if (is_new) PL_TRY(PL_PUSH(&r->now, token));
    shift(&r->now, from, to);
    if (is_new) return PL_PUSH(&r->rewrite->splices, ((pl_splice){.at = to, .inserted = element}));
    if (from == to) return PLEACH_OK;
    return PL_PUSH(&r->rewrite->splices,
                   ((pl_splice){.kind = PL_MOVE, .at = from, .to = to, .inserted = element}));
}

/* Moving an element does not bring it back if the base has removed it. */
static pleach_status is_to_place(bool *out, reordering *r, pl_bytes element, uint64_t token)
{
    bool is_in_base = has(&r->in_base, token);
    *out = r->knows_changes ? has(&r->placed, token) && is_in_base == has(&r->lifted, token)
                            : !is_in_base;
    return *out && !is_in_base ? has_rows(out, r, element) : PLEACH_OK;
}

/* Each goes behind the element before it, and behind what the base has put there. */
static pleach_status place_elements(reordering *r)
{
    pl_bytes other = r->rewrite->other;
    const uint64_t *anchor = NULL;
    size_t at = SIZE_MAX;
    for (size_t i = 0; i < r->other.count; i++) {
        pl_bytes element = pl_take_code_points(&other, r->width);
        bool to_place;
        PL_TRY(is_to_place(&to_place, r, element, r->other.items[i]));
        if (!to_place && has(&r->in_base, r->other.items[i])) {
            anchor = &r->other.items[i];
            at = SIZE_MAX;
        }
        if (!to_place) continue;
        if (at == SIZE_MAX) {
            at = anchor ? index_of(&r->now, *anchor) + 1 : 0;
            while (at < r->now.count && !has(&r->in_other, r->now.items[at]))
                at++;
        }
        PL_TRY(place(r, &at, element, r->other.items[i]));
    }
    return PLEACH_OK;
}

pleach_status pl_rewrite_list(pl_rewrite *rewrite, const pl_differences *changes, pl_list list)
{
    reordering r = {rewrite, changes != NULL, list.width, .list = list};
    pleach_status rc = index_elements(&r, changes);
    if (rc == PLEACH_OK) rc = remove_elements(&r);
    if (rc == PLEACH_OK) rc = place_elements(&r);
    void *owned[] = {r.now.items,      r.other.items,  r.in_base.items,
                     r.in_other.items, r.placed.items, r.lifted.items};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    return rc;
}
