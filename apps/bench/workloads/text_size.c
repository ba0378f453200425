#include "bench/workloads/text_size.h"

#include "bench/support/editors.h"
#include "bench/support/inputs.h"
#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <stdlib.h>
#include <string.h>

enum {
    SEED = 8,
    GROWTH = 100,
    ROUNDS = 300
};

typedef struct cost {
    double edit_ms, merge_ms, sync_bytes;
} cost;

/* Inserts a character in the store and in `model`, and returns how long the store took. */
static double insert_at(pleach *store, char *model, uint32_t *length, uint32_t at)
{
    double start = now_ms();
    must(pleach_text_splice(store, TEXT_PATH, PLEACH_CODE_POINTS, at, 0, "x", 1));
    double elapsed = now_ms() - start;
    memmove(model + at + 1, model + at, (*length)++ - at);
    model[at] = 'x';
    return elapsed;
}

static cost measure(const char *label, uint32_t length)
{
    generator random = {SEED};
    double edits[ROUNDS], merges[ROUNDS], bytes[ROUNDS];
    char *model = allocate(length + 2 * ROUNDS, 1);
    draw_hex(model, &random, length);
    editors group = editors_open(label, 2, false, model, length);
    for (size_t round = 0; round < ROUNDS; round++) {
        /* The later place first, so that it does not shift the other. */
        uint32_t half = length / 2;
        insert_at(group.stores[1], model, &length, half + draw_below(&random, half));
        edits[round] = insert_at(group.stores[0], model, &length, draw_below(&random, half));
        double start = now_ms();
        bytes[round] = (double)exchange(group.stores[0], group.stores[1]);
        merges[round] = now_ms() - start;
    }
    editors_expect(&group, model, length);
    editors_close(&group);
    free(model);
    return (cost){median(edits, ROUNDS), median(merges, ROUNDS), median(bytes, ROUNDS)};
}

void text_size(uint32_t length)
{
    cost small = measure("small", length / GROWTH), large = measure("large", length);
    report_ratio("edit_ms", small.edit_ms, large.edit_ms);
    report_ratio("merge_ms", small.merge_ms, large.merge_ms);
    report_ratio("sync_bytes", small.sync_bytes, large.sync_bytes);
}
