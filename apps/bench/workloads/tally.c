#include "bench/workloads/tally.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    WINDOW = 1000, /* Rounds or writes at each end of a run, to compare. */
    ROUNDS_PER_RESTART = 250,
    CONTENDED_WRITES = 3000,
    GOSSIP_SEED = 7
};

static const char path[] = "count", type_name[] = "tally";

static uint64_t merges; /* They run on the thread that reads. */

typedef struct cost {
    double ms, merges;
} cost;

static const char *merge_tally(pleach_merge_job *job)
{
    int64_t base = job->lca ? job->lca->integer : 0;
    merges++;
    job->yield(job, pleach_int(job->ours->integer + job->theirs->integer - base));
    return NULL;
}

static pleach *open_peer(uint32_t index, pleach_open_mode mode)
{
    char name[32];
    snprintf(name, sizeof name, "peer%" PRIu32, index);
    pleach *store = open_durable(name, mode);
    pleach_custom_type type = PLEACH_CUSTOM_TYPE_INIT;
    type.name = type_name;
    type.merge = merge_tally;
    must(pleach_custom_register(store, &type));
    return store;
}

static void found_group(pleach **peers, uint32_t count)
{
    peers[0] = open_peer(0, PLEACH_OPEN_NEW);
    must(pleach_custom_set(peers[0], path, type_name, pleach_int(0)));
    for (uint32_t i = 1; i < count; i++) {
        peers[i] = open_peer(i, PLEACH_OPEN_TO_JOIN);
        must(pleach_clone(peers[i], peers[0], NULL));
    }
    for (uint32_t i = 1; i < count; i++)
        exchange(peers[i], peers[0]);
}

static int64_t read_tally(pleach *db)
{
    pleach_value value;
    must(pleach_custom_get(&value, db, path, type_name));
    int64_t total = value.integer;
    pleach_value_dispose(&value);
    return total;
}

/* Returns what it read. */
static int64_t increment(pleach *store)
{
    pleach *txn;
    must(pleach_begin(&txn, store));
    int64_t total = read_tally(txn);
    must(pleach_custom_set(txn, path, type_name, pleach_int(total + 1)));
    must(pleach_commit(txn, NULL));
    return total;
}

static void expect_total(int64_t total, int64_t expected)
{
    if (total != expected) die("the counter reads %" PRId64 ", not %" PRId64, total, expected);
}

static void finish(pleach **peers, uint32_t count, int64_t expected)
{
    for (uint32_t i = 0; i < count; i++) {
        expect_total(read_tally(peers[i]), expected);
        expect_same_state(peers[i], peers[0]);
    }
    must(pleach_check(peers[0]));
    for (uint32_t i = 0; i < count; i++)
        pleach_close(peers[i]);
}

static cost cost_so_far(void)
{
    return (cost){now_ms(), (double)merges};
}

static cost cost_since(cost start)
{
    return (cost){now_ms() - start.ms, (double)merges - start.merges};
}

static void report_mean(const char *prefix, const char *unit, const cost *costs, size_t count)
{
    char metric[64];
    cost sum = {0};
    for (size_t i = 0; i < count; i++)
        sum = (cost){sum.ms + costs[i].ms, sum.merges + costs[i].merges};
    snprintf(metric, sizeof metric, "%sms_per_%s", prefix, unit);
    report(metric, sum.ms / (double)count);
    snprintf(metric, sizeof metric, "%smerges_per_%s", prefix, unit);
    report(metric, sum.merges / (double)count);
}

static void report_costs(const char *unit, const cost *costs, size_t count)
{
    report_mean("", unit, costs, count);
    report_mean("first_1k_", unit, costs, WINDOW);
    report_mean("last_1k_", unit, costs + count - WINDOW, WINDOW);
}

/* Both write on top of both of the last round's writes, so every ancestor has two heads. */
void criss_cross(uint32_t rounds)
{
    pleach *peers[2];
    cost *costs = allocate(rounds, sizeof *costs);
    found_group(peers, 2);
    for (uint32_t round = 0; round < rounds; round++) {
        cost start = cost_so_far();
        for (uint32_t i = 0; i < 2; i++) {
            if (round % ROUNDS_PER_RESTART == 0) {
                pleach_close(peers[i]);
                peers[i] = open_peer(i, PLEACH_OPEN_EXISTING);
            }
            expect_total(increment(peers[i]), 2 * (int64_t)round);
        }
        exchange(peers[0], peers[1]);
        costs[round] = cost_since(start);
    }
    report_costs("round", costs, rounds);
    finish(peers, 2, 2 * (int64_t)rounds);
    free(costs);
}

/* In each step, a random writer pulls from a random other one, and then adds 1. */
void contention(uint32_t writers)
{
    generator random = {GOSSIP_SEED};
    pleach **peers = allocate(writers, sizeof(pleach *));
    cost *costs = allocate(CONTENDED_WRITES, sizeof *costs);
    double pulling_ms = 0;
    found_group(peers, writers);
    for (size_t write = 0; write < CONTENDED_WRITES; write++) {
        uint32_t writer = draw_below(&random, writers);
        uint32_t source = (writer + 1 + draw_below(&random, writers - 1)) % writers;
        double pull_start = now_ms();
        must(pleach_pull(peers[writer], peers[source], NULL));
        cost start = cost_so_far();
        pulling_ms += start.ms - pull_start;
        increment(peers[writer]);
        costs[write] = cost_since(start);
    }
    report_costs("write", costs, CONTENDED_WRITES);
    report("ms_per_pull", pulling_ms / CONTENDED_WRITES);
    for (uint32_t i = 1; i < writers; i++)
        must(pleach_pull(peers[0], peers[i], NULL));
    for (uint32_t i = 1; i < writers; i++)
        must(pleach_pull(peers[i], peers[0], NULL));
    finish(peers, writers, CONTENDED_WRITES);
    free(costs);
    free(peers);
}
