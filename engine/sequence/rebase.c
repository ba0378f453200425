/* Making a text's edits anew on a version that lacks the history they started from. */
#include "engine/sequence/rewrite.h"
#include "engine/sequence/widen.h"
#include "storage/rope.h"

#include <stdlib.h>

/* The ancestor is the other side's text without its changes. */
typedef struct rebasing {
    pl_rewrite *rewrite;
    const pl_differences *changes;
    pl_buf ancestor;
    pl_tokens ancestor_tokens, base_tokens;
    pl_differences narrow_changes, base_changes;
    uint64_t *base_index; /* For each of the ancestor's characters and its end: where it went. */
    bool *is_gone;        /* For each of the ancestor's characters: from the base. */
    bool *to_remove;      /* For each of the base's. */

    pl_bytes unpassed; /* Of the base. */
    uint64_t passed, at;
} rebasing;

static pl_bytes take(pl_bytes *text, uint64_t count)
{
    pl_bytes taken = pl_first_code_points(*text, count);
    *text = pl_bytes_after(*text, taken.size);
    return taken;
}

static pleach_status rebuild_ancestor(rebasing *r)
{
    pl_bytes other = r->rewrite->other;
    uint64_t passed = 0;
    for (size_t i = 0; i < r->changes->count; i++) {
        const pl_difference *change = &r->changes->items[i];
        pl_buf_put_bytes(&r->ancestor, take(&other, change->merged_at - passed));
        passed = change->merged_at + (change->is_prepared ? 0 : change->length);
        if (change->is_prepared) pl_buf_put_bytes(&r->ancestor, change->text);
        (void)take(&other, passed - change->merged_at);
    }
    pl_buf_put_bytes(&r->ancestor, other);
    return pl_buf_status(&r->ancestor);
}

static void index_ancestor(rebasing *r)
{
    size_t next = 0;
    for (uint64_t at = 0, in_base = 0, gone_until = 0; at <= r->ancestor_tokens.count; at++) {
        for (; next < r->base_changes.count && r->base_changes.items[next].prepared_at == at;
             next++) {
            const pl_difference *change = &r->base_changes.items[next];
            if (change->is_prepared)
                gone_until = at + change->length;
            else
                in_base += change->length;
        }
        r->base_index[at] = in_base;
        in_base += !(r->is_gone[at] = at < gone_until);
    }
}

static pleach_status start(rebasing *r)
{
    PL_TRY(rebuild_ancestor(r));
    PL_TRY(pl_tokens_of(&r->ancestor_tokens, pl_buf_bytes(&r->ancestor), 1));
    PL_TRY(pl_tokens_of(&r->base_tokens, r->rewrite->base, 1));
    r->base_index = calloc(r->ancestor_tokens.count + 1, sizeof *r->base_index);
    r->is_gone = calloc(r->ancestor_tokens.count + 1, sizeof *r->is_gone);
    r->to_remove = calloc(r->base_tokens.count + 1, sizeof *r->to_remove);
    if (!r->base_index || !r->is_gone || !r->to_remove) return PL_NO_MEMORY();
    return pl_differ(&r->narrow_changes, &r->ancestor_tokens, &r->base_tokens);
}

static pleach_status align(rebasing *r, bool over_gaps)
{
    r->base_changes.count = 0;
    for (size_t i = 0; i < r->narrow_changes.count; i++)
        PL_TRY(PL_PUSH(&r->base_changes, r->narrow_changes.items[i]));
    PL_TRY(pl_differences_widen(&r->base_changes, &r->ancestor_tokens, &r->base_tokens, over_gaps));
    index_ancestor(r);
    return PLEACH_OK;
}

static void mark_removals(rebasing *r)
{
    for (size_t i = 0; i < r->changes->count; i++) {
        const pl_difference *change = &r->changes->items[i];
        uint64_t end = change->is_prepared ? change->prepared_at + change->length : 0;
        for (uint64_t at = change->prepared_at; at < end && at < r->ancestor_tokens.count; at++)
            if (!r->is_gone[at]) r->to_remove[r->base_index[at]] = true;
    }
}

/* Goes through the base's characters up to `end`, and removes those that are marked. */
static pleach_status pass(rebasing *r, uint64_t end)
{
    while (r->passed < end) {
        uint64_t first = r->passed;
        while (r->passed < end && r->to_remove[r->passed] == r->to_remove[first])
            r->passed++;
        pl_bytes stretch = take(&r->unpassed, r->passed - first);
        if (r->to_remove[first])
            PL_TRY(PL_PUSH(&r->rewrite->splices, ((pl_splice){.at = r->at, .removed = stretch})));
        else
            r->at += r->passed - first;
    }
    return PLEACH_OK;
}

static pleach_status rebase(rebasing *r)
{
    pl_bytes other = r->rewrite->other;
    uint64_t passed = 0;
    PL_TRY(start(r));
    /* A removal must be sure of its characters. An insertion only has to stay between its words. */
    PL_TRY(align(r, true));
    mark_removals(r);
    PL_TRY(align(r, false));
    for (size_t i = 0; i < r->changes->count; i++) {
        const pl_difference *change = &r->changes->items[i];
        if (change->is_prepared || change->prepared_at > r->ancestor_tokens.count) continue;
        (void)take(&other, change->merged_at - passed);
        passed = change->merged_at + change->length;
        PL_TRY(pass(r, r->base_index[change->prepared_at]));
        PL_TRY(pl_rewrite_insert(r->rewrite, r->at, take(&other, change->length),
                                 change->origin ? *change->origin : (pl_stamp){0}));
        r->at += change->length;
    }
    return pass(r, r->base_tokens.count);
}

pleach_status pl_rewrite_rebase(pl_rewrite *rewrite, const pl_differences *changes)
{
    rebasing r = {.rewrite = rewrite, .changes = changes, .unpassed = rewrite->base};
    pleach_status rc = rebase(&r);
    void *owned[] = {r.ancestor.data,     r.ancestor_tokens.items,
                     r.base_tokens.items, r.base_changes.items,
                     r.base_index,        r.is_gone,
                     r.to_remove,         r.narrow_changes.items};
    for (size_t i = 0; i < PL_COUNT(owned); i++)
        free(owned[i]);
    return rc;
}
