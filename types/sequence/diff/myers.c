#include "types/sequence/diff/myers.h"

#include "storage/tree/rope.h"

#include <stdlib.h>

#define MOST_ROUNDS 1024 /* Of one search, after which it splits where it has got furthest. */
#define WORK_BUDGET ((uint64_t)1 << 27)

typedef struct box {
    int64_t a, a_end, b, b_end;
} box;

typedef struct differ {
    const uint64_t *a, *b;
    uint64_t work;
    /* For each direction and diagonal, how many of `a` the furthest path has passed; -1 for none.
     */
    int64_t reach[2][2 * MOST_ROUNDS + 3];
} differ;

pleach_status pl_tokens_of(pl_tokens *out, pl_bytes text, unsigned width)
{
    while (text.size) {
        pl_bytes element = pl_first_code_points(text, width);
        PL_TRY(PL_PUSH(out,
                       width == 1 ? pl_load_be(element.data, element.size) : pl_key_hash(element)));
        text = pl_bytes_after(text, element.size);
    }
    return PLEACH_OK;
}

static bool match(const differ *d, const box *in, bool backward, int64_t x, int64_t y)
{
    return backward ? d->a[in->a_end - 1 - x] == d->b[in->b_end - 1 - y]
                    : d->a[in->a + x] == d->b[in->b + y];
}

/* Extends the path on one diagonal by an edit, and then as far as the two agree. */
static int64_t advance(differ *d, const box *in, bool backward, int64_t round, int64_t diagonal)
{
    int64_t *reach = d->reach[backward] + MOST_ROUNDS + 1;
    int64_t n = in->a_end - in->a, m = in->b_end - in->b;
    int64_t down = diagonal < round ? reach[diagonal + 1] : -1;
    int64_t across = diagonal > -round && reach[diagonal - 1] >= 0 ? reach[diagonal - 1] + 1 : -1;
    if (down - diagonal > m) down = -1;
    if (across > n) across = -1;
    int64_t x = !round ? 0 : down > across ? down : across, start = x;
    while (x >= 0 && x < n && x - diagonal < m && match(d, in, backward, x, x - diagonal))
        x++;
    d->work += (uint64_t)(x - start) + 1;
    return reach[diagonal] = x;
}

/* A point on a short path through the box, whose first and last elements differ. */
static void find_middle(int64_t *at_a, int64_t *at_b, differ *d, const box *in)
{
    int64_t n = in->a_end - in->a, m = in->b_end - in->b, furthest = -1;
    for (int64_t round = 0; round <= MOST_ROUNDS; round++) {
        for (int side = 0; side < 2; side++) {
            const int64_t *opposite = d->reach[!side] + MOST_ROUNDS + 1;
            for (int64_t diagonal = -round; diagonal <= round; diagonal += 2) {
                int64_t x = advance(d, in, side, round, diagonal), y = x - diagonal;
                int64_t mirror = n - m - diagonal, known = side ? round : round - 1;
                bool meets = x >= 0 && llabs(mirror) <= known && (mirror + known) % 2 == 0 &&
                             opposite[mirror] >= 0 && x + opposite[mirror] >= n;
                if (x < 0 || (!meets && x + y <= furthest)) continue;
                furthest = x + y;
                *at_a = side ? in->a_end - x : in->a + x;
                *at_b = side ? in->b_end - y : in->b + y;
                if (meets) return;
            }
        }
    }
}

pleach_status pl_differences_add(pl_differences *out, uint64_t a, uint64_t b, uint64_t removed,
                                 uint64_t inserted)
{
    if (removed) PL_TRY(PL_PUSH(out, ((pl_difference){a, b, removed, true, {0}, NULL, {0}})));
    return inserted
               ? PL_PUSH(out, ((pl_difference){a + removed, b, inserted, false, {0}, NULL, {0}}))
               : PLEACH_OK;
}

static void trim(const differ *d, box *in)
{
    while (in->a < in->a_end && in->b < in->b_end && match(d, in, false, 0, 0))
        in->a++, in->b++;
    while (in->a < in->a_end && in->b < in->b_end && match(d, in, true, 0, 0))
        in->a_end--, in->b_end--;
}

pleach_status pl_myers_diff(pl_differences *out, const pl_tokens *before, const pl_tokens *after)
{
    PL_ARRAY(box) stack = {0};
    if (!before->items || !after->items)
        return pl_differences_add(out, 0, 0, before->count, after->count);
    differ *d = calloc(1, sizeof *d);
    if (!d) return PL_NO_MEMORY();
    d->a = before->items;
    d->b = after->items;
    pleach_status rc =
        PL_PUSH(&stack, ((box){0, (int64_t)before->count, 0, (int64_t)after->count}));
    while (rc == PLEACH_OK && stack.count) {
        box in = stack.items[--stack.count];
        trim(d, &in);
        int64_t a = in.a, b = in.b;
        if (in.a < in.a_end && in.b < in.b_end && d->work < WORK_BUDGET)
            find_middle(&a, &b, d, &in);
        if ((a == in.a && b == in.b) || (a == in.a_end && b == in.b_end))
            rc = pl_differences_add(out, (uint64_t)in.a, (uint64_t)in.b,
                                    (uint64_t)(in.a_end - in.a), (uint64_t)(in.b_end - in.b));
        else if ((rc = PL_PUSH(&stack, ((box){a, in.a_end, b, in.b_end}))) == PLEACH_OK)
            rc = PL_PUSH(&stack, ((box){in.a, a, in.b, b}));
    }
    free(stack.items);
    free(d);
    return rc;
}

static bool continues_character(pl_bytes text, size_t at)
{
    return at < text.size && (text.data[at] & 0xC0) == 0x80;
}

pleach_status pl_myers_diff_texts(pl_differences *out, pl_bytes before, pl_bytes after)
{
    pl_tokens tokens[2] = {{0}};
    size_t front = pl_bytes_shared(before, after), back = 0, first = out->count;
    while (continues_character(before, front))
        front--;
    uint64_t skipped = pl_count_code_points(pl_bytes_of(before.data, front));
    before = pl_bytes_after(before, front);
    after = pl_bytes_after(after, front);
    while (back < before.size && back < after.size &&
           before.data[before.size - 1 - back] == after.data[after.size - 1 - back])
        back++;
    while (continues_character(before, before.size - back))
        back--;
    pleach_status rc = pl_tokens_of(&tokens[0], pl_bytes_of(before.data, before.size - back), 1);
    if (rc == PLEACH_OK)
        rc = pl_tokens_of(&tokens[1], pl_bytes_of(after.data, after.size - back), 1);
    if (rc == PLEACH_OK) rc = pl_myers_diff(out, &tokens[0], &tokens[1]);
    for (size_t i = first; i < out->count; i++) {
        out->items[i].prepared_at += skipped;
        out->items[i].merged_at += skipped;
    }
    free(tokens[0].items);
    free(tokens[1].items);
    return rc;
}
