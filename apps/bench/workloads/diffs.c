#include "bench/workloads/diffs.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    BUILD_SEED = 4,
    WRITES_PER_COMMIT = 1000,
    USUAL_KEYS = 10000,
    USUAL_COMMITS = 1000,
    CHANGED_KEYS = 10,
    STRIDE = 104729, /* A prime, so that commits in a row change different keys, far apart. */
    REPEATS = 5
};

/* Two versions that are CHANGED_KEYS commits apart. */
typedef struct span {
    char from[PLEACH_COMMIT_NAME_SIZE], to[PLEACH_COMMIT_NAME_SIZE];
} span;

static pleach *fill(generator *random, uint32_t keys)
{
    pleach *store = open_buffered("a", PLEACH_OPEN_NEW);
    entry *batch = allocate(WRITES_PER_COMMIT, sizeof *batch);
    for (uint32_t first = 0; first < keys; first += WRITES_PER_COMMIT) {
        for (uint32_t i = 0; i < WRITES_PER_COMMIT; i++)
            batch[i] = draw_entry(random, first + i);
        commit_entries(store, batch, WRITES_PER_COMMIT);
    }
    free(batch);
    return store;
}

/* Exactly `commits` are retained, and each changes one key. */
static void build(uint32_t keys, uint32_t commits)
{
    generator random = {BUILD_SEED};
    pleach *store = fill(&random, keys);
    must(pleach_gc(NULL, store, NULL));
    must(pleach_keep_history(store, true));
    for (uint64_t i = 0; i < commits; i++) {
        entry change = draw_entry(&random, (uint32_t)(i * STRIDE % keys));
        commit_entries(store, &change, 1);
    }
    must(pleach_flush(store));
    pleach_close(store);
}

void diff_build_keys(uint32_t keys)
{
    build(keys, USUAL_COMMITS);
}

void diff_build_commits(uint32_t commits)
{
    build(USUAL_KEYS, commits);
}

static span span_before(pleach *store, uint64_t later_commits)
{
    span found;
    pleach_history *history;
    const pleach_commit_info *commit;
    must(pleach_history_open(&history, store, NULL));
    for (uint64_t age = 0; age <= later_commits + CHANGED_KEYS; age++) {
        must(pleach_history_next(&commit, history));
        if (!commit) die("the history is too short");
        if (age >= later_commits)
            pleach_commit_name(age == later_commits ? found.to : found.from, &commit->id);
    }
    pleach_history_free(history);
    return found;
}

static bool count_change(const pleach_change *change, void *count)
{
    pleach_value old, new;
    must(pleach_register_get(&old, change->before, change->path));
    must(pleach_register_get(&new, change->after, change->path));
    if (strcmp(old.data, new.data) == 0) die("%s has not changed", change->path);
    pleach_value_dispose(&old);
    pleach_value_dispose(&new);
    ++*(size_t *)count;
    return true;
}

static void time_diff(const char *metric, pleach *store, const span *versions)
{
    double times[REPEATS];
    for (size_t i = 0; i < REPEATS; i++) {
        size_t count = 0;
        double start = now_ms();
        must(pleach_diff(store, versions->from, versions->to, "", count_change, &count));
        times[i] = now_ms() - start;
        if (count != CHANGED_KEYS) die("the diff has %zu keys, not %d", count, CHANGED_KEYS);
    }
    report(metric, median(times, REPEATS));
}

void diff_measure(uint32_t size)
{
    pleach_info *info;
    pleach *store = open_durable("a", PLEACH_OPEN_EXISTING);
    (void)size;
    must(pleach_info_get(&info, store));
    span latest = span_before(store, 0), middle = span_before(store, info->commits / 2);
    report("commits", (double)info->commits);
    pleach_info_free(info);

    time_diff("latest_ms", store, &latest);
    time_diff("mid_history_ms", store, &middle);
    const span tags = {"from", "to"};
    must(pleach_tag_create(store, tags.from, middle.from));
    must(pleach_tag_create(store, tags.to, middle.to));
    time_diff("tagged_ms", store, &tags);
    pleach_close(store);
}
