#include "bench/workloads/queues.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <stdio.h>

enum {
    SEED = 10,
    STEP = 1000,
    PUSH_PERCENT = 75
};

/* Entries are numbers that rise, so a version is told by how far its pushes and its pops got. */
typedef struct progress {
    int64_t first_pushed, end_pushed;
    int64_t pops;
} progress;

static progress operate(pleach *store, const char *path, int64_t next, uint32_t count,
                        generator *random)
{
    progress made = {next, next, 0};
    pleach *txn;
    must(pleach_begin(&txn, store));
    for (uint32_t i = 0; i < count; i++) {
        if (draw_below(random, 100) < PUSH_PERCENT)
            must(pleach_queue_push(txn, path, pleach_int(made.end_pushed++)));
        else
            made.pops += pleach_queue_pop(NULL, txn, path) == PLEACH_OK;
    }
    must(pleach_commit(txn, NULL));
    must(pleach_flush(store));
    return made;
}

/* Both versions pop only the ancestor's entries, so what is left is one unbroken stretch. */
static void expect_stretch(pleach *store, const char *path, int64_t first, int64_t end)
{
    pleach_iter *entries;
    const pleach_item *item;
    must(pleach_queue_range(&entries, store, path, NULL));
    for (must(pleach_iter_next(&item, entries)); item; must(pleach_iter_next(&item, entries)))
        if (item->value.integer != first++) die("the queue is out of order");
    if (first != end) die("the queue has the wrong length");
    pleach_iter_free(entries);
}

static double merge_once(pleach *pair[2], uint32_t count, generator *random)
{
    static const char path[] = "queue";
    must(pleach_remove(pair[0], path));
    progress base = operate(pair[0], path, 0, count, random);
    exchange(pair[0], pair[1]);
    progress ours = operate(pair[0], path, base.end_pushed, count, random);
    progress theirs = operate(pair[1], path, ours.end_pushed, count, random);
    double start = now_ms();
    must(pleach_pull(pair[0], pair[1], NULL));
    double elapsed = now_ms() - start;
    expect_stretch(pair[0], path, base.pops + (ours.pops > theirs.pops ? ours.pops : theirs.pops),
                   theirs.end_pushed);
    return elapsed;
}

void queue_merge(uint32_t most)
{
    generator random = {SEED};
    pleach *pair[2];
    open_pair(pair);
    for (uint32_t count = STEP; count <= most; count += STEP) {
        char metric[32];
        double times[5];
        for (size_t i = 0; i < sizeof times / sizeof *times; i++)
            times[i] = merge_once(pair, count, &random);
        snprintf(metric, sizeof metric, "merge_ms_%u", count);
        report(metric, median(times, sizeof times / sizeof *times));
    }
    exchange(pair[0], pair[1]);
    close_pair(pair);
}
