#include "bench/workloads/maps.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAP_WRITE_SEED = 2,
    BUILD_SEED = 3,
    ROUNDS_SEED = 33,
    WRITES_PER_COMMIT = 1000,
    ROUNDS = 6,
    WRITES_PER_SIDE = 100,
    WRITES_PER_ROUND = 2 * WRITES_PER_SIDE
};

/* Tells the cold open what to find, since drawing the inputs again would count as its memory. */
static const char expected_file[] = "expected";

static pleach *fill(const entry *entries, uint32_t count)
{
    pleach *store = open_buffered("a", PLEACH_OPEN_NEW);
    uint64_t empty_bytes = used_bytes(store);
    double start = now_ms();
    for (uint32_t at = 0; at < count; at += WRITES_PER_COMMIT)
        commit_entries(store, entries + at,
                       count - at < WRITES_PER_COMMIT ? count - at : WRITES_PER_COMMIT);
    must(pleach_flush(store));
    report("write_ms", now_ms() - start);
    report("saved_bytes", (double)(used_bytes(store) - empty_bytes));
    return store;
}

static int compare_paths(const void *left, const void *right)
{
    return strcmp(((const entry *)left)->path, ((const entry *)right)->path);
}

static void sort_by_key(entry *entries, uint32_t count)
{
    qsort(entries, count, sizeof *entries, compare_paths);
}

void map_write_and_read(uint32_t keys)
{
    generator random = {MAP_WRITE_SEED};
    entry *entries = draw_shuffled_entries(&random, keys);
    pleach *store = fill(entries, keys);

    entry *reads = allocate(keys, sizeof *reads);
    sort_by_key(entries, keys);
    for (uint32_t i = 0; i < keys; i++)
        reads[i] = entries[draw_below(&random, keys)];
    double start = now_ms();
    expect_entries(store, reads, keys);
    report("read_ms", now_ms() - start);
    report("peak_rss_mib", peak_rss_mib());

    pleach_close(store);
    free(reads);
    free(entries);
}

void small_merge_build(uint32_t keys)
{
    generator random = {BUILD_SEED};
    entry *entries = draw_shuffled_entries(&random, keys);
    pleach_close(fill(entries, keys));

    sort_by_key(entries, keys);
    FILE *file = fopen(expected_file, "we");
    if (!file || fwrite(entries[keys / 2].value, VALUE_SIZE, 1, file) != 1 || fclose(file) != 0)
        die("cannot write the expected value");
    free(entries);
}

void small_merge_cold_open(uint32_t keys)
{
    entry middle;
    entry_set_key(&middle, keys / 2);
    FILE *file = fopen(expected_file, "re");
    if (!file || fread(middle.value, VALUE_SIZE, 1, file) != 1)
        die("cannot read the expected value");
    fclose(file);

    report("base_rss_mib", peak_rss_mib());
    double start = now_ms();
    pleach *store = open_buffered("a", PLEACH_OPEN_EXISTING);
    expect_entries(store, &middle, 1);
    report("open_ms", now_ms() - start);
    report("open_rss_mib", peak_rss_mib());
    pleach_close(store);
}

/* A phase of its own, so that the first merge starts with nothing cached. */
void small_merge_clone(uint32_t keys)
{
    pleach *a = open_buffered("a", PLEACH_OPEN_EXISTING);
    pleach *b = open_buffered("b", PLEACH_OPEN_TO_JOIN);
    (void)keys;
    must(pleach_clone(b, a, NULL));
    exchange(a, b);
    expect_same_state(a, b);
    pleach_close(b);
    pleach_close(a);
}

static void draw_distinct_entries(entry *out, size_t count, generator *random, uint32_t keys)
{
    for (size_t drawn = 0; drawn < count;) {
        size_t same = 0;
        entry_set_key(&out[drawn], draw_below(random, keys));
        while (compare_paths(&out[same], &out[drawn]) != 0)
            same++;
        if (same == drawn) draw_hex(out[drawn++].value, random, VALUE_SIZE);
    }
}

void small_merge_rounds(uint32_t keys)
{
    generator random = {ROUNDS_SEED};
    double commit_times[ROUNDS], times[ROUNDS], bytes[ROUNDS];
    pleach *a = open_buffered("a", PLEACH_OPEN_EXISTING);
    pleach *b = open_buffered("b", PLEACH_OPEN_EXISTING);
    for (size_t round = 0; round < ROUNDS; round++) {
        entry writes[WRITES_PER_ROUND];
        draw_distinct_entries(writes, WRITES_PER_ROUND, &random, keys);
        double start = now_ms();
        commit_entries(a, writes, WRITES_PER_SIDE);
        commit_entries(b, writes + WRITES_PER_SIDE, WRITES_PER_SIDE);
        must(pleach_flush(a));
        must(pleach_flush(b));
        commit_times[round] = now_ms() - start;

        start = now_ms();
        bytes[round] = (double)exchange(a, b);
        expect_entries(a, writes, WRITES_PER_ROUND);
        expect_entries(b, writes, WRITES_PER_ROUND);
        times[round] = now_ms() - start;
    }
    expect_same_state(a, b);
    report("commit_ms", median(commit_times + 1, ROUNDS - 1));
    report("first_merge_ms", times[0]);
    report("merge_ms", median(times + 1, ROUNDS - 1));
    report("sync_bytes", median(bytes + 1, ROUNDS - 1));
    pleach_close(b);
    pleach_close(a);
}
