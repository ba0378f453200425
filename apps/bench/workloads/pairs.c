#include "bench/workloads/pairs.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    CATCH_UP_SEED = 4,
    CHURN_SEED = 5,
    SET_SEED = 8,
    LOGS = 10,
    ENTRY_SIZE = 60,
    KEYS = 1000,
    CHANGES_PER_COMMIT = 100,
    LIVE_BYTES_PER_KEY = 40,
    OPERATIONS_PER_MERGE = 500
};

typedef struct append {
    char log[sizeof "0"];
    char text[ENTRY_SIZE];
} append;

/* Each side's `count` appends must be there, in the order in which it made them. */
static void expect_log(pleach *store, char digit, const append *appends, uint32_t count)
{
    const char log[] = {digit, '\0'};
    const append *next[2] = {appends, appends + count};
    const append *const end[2] = {appends + count, appends + 2 * (size_t)count};
    pleach_iter *entries;
    const pleach_item *item;
    must(pleach_log_range(&entries, store, log, NULL));
    do {
        for (size_t side = 0; side < 2; side++)
            while (next[side] < end[side] && next[side]->log[0] != digit)
                next[side]++;
        must(pleach_iter_next(&item, entries));
        size_t side = item && strcmp(item->author, "b") == 0;
        if (item && (next[side] == end[side] || item->value.size != ENTRY_SIZE ||
                     memcmp(item->value.data, next[side]++->text, ENTRY_SIZE) != 0))
            die("log %s has a wrong entry", log);
    } while (item);
    if (next[0] != end[0] || next[1] != end[1]) die("log %s lacks entries", log);
    pleach_iter_free(entries);
}

static void append_and_merge(uint32_t commits, bool over_sockets)
{
    generator random = {CATCH_UP_SEED};
    pleach *pair[2];
    size_t total = 2 * (size_t)commits;
    append *appends = allocate(total, sizeof *appends);
    for (size_t i = 0; i < total; i++) {
        appends[i].log[0] = (char)('0' + draw_below(&random, LOGS));
        draw_hex(appends[i].text, &random, ENTRY_SIZE);
    }
    open_pair(pair);

    double start = now_ms();
    for (size_t i = 0; i < total; i++)
        must(pleach_log_append(pair[i / commits], appends[i].log,
                               pleach_string_n(appends[i].text, ENTRY_SIZE)));
    must(pleach_flush(pair[0]));
    must(pleach_flush(pair[1]));
    if (!over_sockets) report("append_ms", now_ms() - start);

    pleach_net *net = over_sockets ? listen_on_loopback(pair[1]) : NULL;
    start = now_ms();
    uint64_t bytes = net ? sync_with(pair[0], "b", net) : exchange(pair[0], pair[1]);
    report(net ? "socket_merge_ms" : "merge_ms", now_ms() - start);
    report(net ? "socket_sync_bytes" : "sync_bytes", (double)bytes);
    pleach_net_stop(net);
    for (int log = 0; log < LOGS; log++)
        expect_log(pair[0], (char)('0' + log), appends, commits);
    close_pair(pair);
    free(appends);
}

void catch_up(uint32_t commits)
{
    append_and_merge(commits, false);
}

void catch_up_over_sockets(uint32_t commits)
{
    if (mkdir("again", 0700) != 0 || chdir("again") != 0) die("cannot make a directory");
    append_and_merge(commits, true);
}

typedef struct change {
    uint32_t key;
    bool sets;
    entry written;
} change;

static void commit_changes(pleach *store, const change *changes)
{
    pleach *txn;
    must(pleach_begin(&txn, store));
    for (const change *each = changes; each < changes + CHANGES_PER_COMMIT; each++) {
        pleach_value value = pleach_string_n(each->written.value, VALUE_SIZE);
        must(each->sets ? pleach_register_set(txn, each->written.path, value)
                        : pleach_remove(txn, each->written.path));
    }
    must(pleach_commit(txn, NULL));
}

/* Returns how many keys survive. */
static size_t expect_last_changes(pleach *store, const change *changes, uint32_t count)
{
    bool seen[KEYS] = {false}, exists;
    size_t live = 0;
    for (uint32_t i = count; i-- > 0;) {
        const change *last = &changes[i];
        if (seen[last->key]) continue;
        seen[last->key] = true;
        must(pleach_exists(&exists, store, last->written.path, PLEACH_REGISTER));
        if (exists != last->sets) die("%s is wrongly there or gone", last->written.path);
        if (exists) expect_entries(store, &last->written, 1);
        live += exists;
    }
    return live;
}

/* Untimed, as the store that is timed collects as it goes. */
static void report_history(const change *changes, uint32_t count)
{
    pleach *store = open_buffered("keeper", PLEACH_OPEN_NEW);
    must(pleach_keep_history(store, true));
    uint64_t empty_bytes = used_bytes(store);
    for (size_t turn = 0; turn < count / CHANGES_PER_COMMIT; turn++)
        commit_changes(store, changes + turn * CHANGES_PER_COMMIT);
    must(pleach_flush(store));
    report("history_bytes", (double)(used_bytes(store) - empty_bytes));
    pleach_close(store);
}

void churn_in_turn(uint32_t count)
{
    generator random = {CHURN_SEED};
    pleach *pair[2];
    change *changes = allocate(count, sizeof *changes);
    for (change *each = changes; each < changes + count; each++) {
        each->key = draw_below(&random, KEYS);
        each->sets = draw_below(&random, 100) < 50;
        entry_set_key(&each->written, each->key);
        if (each->sets) draw_hex(each->written.value, &random, VALUE_SIZE);
    }
    open_pair(pair);
    uint64_t empty_bytes = used_bytes(pair[0]);
    pleach_link *link = open_link(pair[0], pair[1]);
    uint64_t bytes = 0;

    double start = now_ms();
    for (size_t turn = 0; turn < count / CHANGES_PER_COMMIT; turn++) {
        commit_changes(pair[turn % 2], changes + turn * CHANGES_PER_COMMIT);
        bytes = hand_over(link);
    }
    report("run_ms", now_ms() - start);

    report("sync_bytes", (double)bytes);
    pleach_link_close(link);
    report("live_bytes",
           (double)(LIVE_BYTES_PER_KEY * expect_last_changes(pair[0], changes, count)));
    exchange(pair[0], pair[1]);
    exchange(pair[0], pair[1]);
    must(pleach_gc(NULL, pair[0], NULL));
    report("dropped_bytes", (double)(used_bytes(pair[0]) - empty_bytes));
    (void)expect_last_changes(pair[0], changes, count);
    close_pair(pair);
    report_history(changes, count);
    free(changes);
}

/* What one side's set should hold, and what that side has written since the last merge. */
typedef struct set_model {
    bool holds[KEYS], wrote[KEYS];
} set_model;

static void expect_element(pleach *store, const set_model *model, uint32_t element)
{
    bool holds;
    must(pleach_set_contains(&holds, store, "set", pleach_int(element)));
    if (holds != model->holds[element]) die("the set is wrong about %u", element);
}

static void operate(pleach *store, set_model *model, generator *random)
{
    uint32_t kind = draw_below(random, 100), element = draw_below(random, KEYS);
    if (kind < 70) {
        expect_element(store, model, element);
        return;
    }
    model->wrote[element] = true;
    model->holds[element] = kind < 90;
    must((kind < 90 ? pleach_set_add : pleach_set_remove)(store, "set", pleach_int(element)));
}

/* Elements that one side added and the other removed, and that the merge has left out. */
static uint32_t count_lost_adds(pleach *store, const set_model sides[2])
{
    uint32_t lost = 0;
    for (uint32_t i = 0; i < KEYS; i++) {
        bool holds = true;
        if (sides[0].wrote[i] && sides[1].wrote[i] && sides[0].holds[i] != sides[1].holds[i])
            must(pleach_set_contains(&holds, store, "set", pleach_int(i)));
        lost += !holds;
    }
    return lost;
}

static void merge_models(set_model *a, set_model *b)
{
    for (size_t i = 0; i < KEYS; i++) {
        if (a->wrote[i] || b->wrote[i])
            a->holds[i] = (a->wrote[i] && a->holds[i]) || (b->wrote[i] && b->holds[i]);
        a->wrote[i] = false;
    }
    *b = *a;
}

void set_mix(uint32_t operations)
{
    generator random = {SET_SEED};
    set_model models[2] = {0};
    pleach *pair[2];
    double run_ms = 0, merge_ms = 0;
    uint32_t lost_adds = 0;
    uint64_t bytes = 0;
    open_pair(pair);
    pleach_link *link = open_link(pair[0], pair[1]);
    for (uint32_t done = 0; done < operations; done += OPERATIONS_PER_MERGE) {
        double start = now_ms();
        for (size_t i = 0; i < OPERATIONS_PER_MERGE; i++)
            operate(pair[i % 2], &models[i % 2], &random);
        double merge_start = now_ms();
        bytes = hand_over(link);
        merge_ms += now_ms() - merge_start;
        run_ms += now_ms() - start;

        lost_adds += count_lost_adds(pair[0], models);
        merge_models(&models[0], &models[1]);
        for (uint32_t i = 0; i < 2 * KEYS; i++)
            expect_element(pair[i % 2], &models[0], i / 2);
    }
    report("run_ms", run_ms);
    report("merge_ms", merge_ms);
    report("sync_bytes", (double)bytes);
    report("not_add_wins", lost_adds);
    pleach_link_close(link);
    close_pair(pair);
}
