#include "bench/workloads/absence.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

enum {
    SEED = 11,
    KEYS = 1000,
    COMMITS_PER_TURN = 10,
    SAMPLES = 200
};

/* Each commit sets a key, counts itself, and types a character. */
static void write_one(pleach *store, generator *random)
{
    entry written = draw_entry(random, draw_below(random, KEYS));
    pleach *txn;
    uint64_t length;
    must(pleach_begin(&txn, store));
    must(pleach_register_set(txn, written.path, pleach_string_n(written.value, VALUE_SIZE)));
    must(pleach_counter_add(txn, "count", 1));
    must(pleach_text_length(&length, txn, "text", PLEACH_CODE_POINTS));
    must(pleach_text_splice(txn, "text", PLEACH_CODE_POINTS, length, 0, written.value, 1));
    must(pleach_commit(txn, NULL));
}

static void expect_writes(pleach *store, uint64_t writes)
{
    int64_t count;
    uint64_t length;
    must(pleach_counter_get(&count, store, "count"));
    must(pleach_text_length(&length, store, "text", PLEACH_CODE_POINTS));
    if ((uint64_t)count != writes || length != writes) die("a write is lost or doubled");
}

void absence_build(uint32_t commits)
{
    generator random = {SEED};
    pleach *pair[2], *away = open_buffered("c", PLEACH_OPEN_TO_JOIN);
    open_pair(pair);
    must(pleach_clone(away, pair[0], NULL));
    write_one(away, &random);
    pleach_close(away);
    pleach_link *link = open_link(pair[0], pair[1]);
    for (uint32_t done = 0; done < commits;) {
        write_one(pair[done / COMMITS_PER_TURN % 2], &random);
        if (++done % COMMITS_PER_TURN == 0) hand_over(link);
    }
    pleach_link_close(link);
    close_pair(pair);
}

void absence_measure(uint32_t commits)
{
    generator random = {SEED};
    double writes[SAMPLES], reads[SAMPLES], syncs[SAMPLES], start = now_ms();
    pleach *a = open_durable("a", PLEACH_OPEN_EXISTING);
    expect_writes(a, commits);
    report("open_ms", now_ms() - start);
    pleach *b = open_durable("b", PLEACH_OPEN_EXISTING),
           *c = open_durable("c", PLEACH_OPEN_EXISTING);
    for (uint32_t i = 0; i < SAMPLES; i++) {
        start = now_ms();
        write_one(a, &random);
        writes[i] = now_ms() - start;
        expect_writes(a, commits + i + 1);
        reads[i] = now_ms() - start - writes[i];
        exchange(a, b);
        syncs[i] = now_ms() - start - writes[i] - reads[i];
    }
    report("write_ms", median(writes, SAMPLES));
    report("read_us", 1e3 * median(reads, SAMPLES));
    report("sync_ms", median(syncs, SAMPLES));

    start = now_ms();
    exchange(c, a);
    report("return_ms", now_ms() - start);
    expect_writes(c, commits + SAMPLES + 1);
    expect_same_state(a, c);
    pleach_close(c);
    pleach_close(b);
    pleach_close(a);
}
