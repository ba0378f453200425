/* Counters and logs when disk images make one writer's chain fork, held against a model of events:
 * an add counts unless a removal saw it. */
#include "tests/support/copies.h"

#include "engine/commit/clock.h"
#include "engine/dag/chain.h"
#include "engine/store/store.h"

#include <stdio.h>
#include <stdlib.h>

#define HISTORIES 40
#define STEPS 60
#define MAX_PEERS 6

typedef struct history {
    pleach *peers[MAX_PEERS];
    char names[MAX_PEERS][32];
    size_t count;
    uint64_t seen[MAX_PEERS], removed[MAX_PEERS]; /* A bit for the add of each step. */
    int64_t amounts[STEPS];
} history;

static void expect_model(const history *h, size_t peer)
{
    int64_t wanted = 0, got;
    uint64_t live = h->seen[peer] & ~h->removed[peer], entries;
    bool exists;
    for (size_t step = 0; step < STEPS; step++)
        if (live >> step & 1) wanted += h->amounts[step];
    OK(pleach_counter_get(&got, h->peers[peer], "m/c"));
    OK(pleach_exists(&exists, h->peers[peer], "m/c", PLEACH_COUNTER));
    OK(pleach_log_length(&entries, h->peers[peer], "m/l"));
    assert_int_equal(got, wanted);
    assert_int_equal(exists, live != 0);
    assert_int_equal(entries, __builtin_popcountll(live));
}

static void take_step(history *h, size_t step, uint64_t *random)
{
    size_t peer = random_below(random, h->count), other = random_below(random, h->count);
    uint64_t choice = random_below(random, 100);
    pleach *txn;
    if (choice < 45) {
        h->amounts[step] = (int64_t)random_below(random, 1000) - 100;
        h->seen[peer] |= (uint64_t)1 << step;
        OK(pleach_begin(&txn, h->peers[peer]));
        OK(pleach_counter_add(txn, "m/c", h->amounts[step] - 1));
        OK(pleach_counter_add(txn, "m/c", 1));
        OK(pleach_log_append(txn, "m/l", pleach_null()));
        OK(pleach_commit(txn, NULL));
    } else if (choice < 57) {
        h->removed[peer] = h->seen[peer];
        OK(pleach_remove(h->peers[peer], "m"));
    } else if (choice < 70 && h->count < MAX_PEERS) {
        size_t copy = h->count++;
        peer = choice % 2 ? peer : 0;
        image_store(h->names[peer], h->names[copy]);
        h->peers[copy] = open_peer(h->names[copy], NULL);
        h->seen[copy] = h->seen[peer];
        h->removed[copy] = h->removed[peer];
    } else if (peer != other) {
        pull(h->peers[peer], h->peers[other]);
        h->seen[peer] |= h->seen[other];
        h->removed[peer] |= h->removed[other];
    }
    expect_model(h, peer);
}

static size_t count_forks(pleach *peer)
{
    pleach *snapshot;
    pl_chains chains = {0};
    size_t forks = 0;
    OK(pleach_snapshot(&snapshot, peer));
    OK(pl_chains_load(&chains, &snapshot->view->tx));
    for (size_t i = 0; i < chains.count; i++)
        forks += chains.items[i].fork != 0;
    free(chains.items);
    pleach_close(snapshot);
    return forks;
}

static size_t play_history(size_t number, uint64_t *random)
{
    history h = {.count = 2};
    for (size_t i = 0; i < MAX_PEERS; i++)
        (void)snprintf(h.names[i], sizeof h.names[i], "h%zu-%zu", number, i);
    h.peers[0] = found_group(h.names[0]);
    h.peers[1] = clone_peer(h.peers[0], h.names[1]);
    for (size_t step = 0; step < STEPS; step++)
        take_step(&h, step, random);
    settle(h.peers, h.count);
    for (size_t i = 1; i < h.count; i++) {
        h.seen[0] |= h.seen[i];
        h.removed[0] |= h.removed[i];
    }
    expect_model(&h, 0);
    size_t forks = count_forks(h.peers[0]);
    for (size_t i = 0; i < h.count; i++) {
        OK(pleach_check(h.peers[i]));
        close_peer(h.peers[i]);
    }
    return forks;
}

static uint64_t stopped_clock(void)
{
    return 1;
}

/* With the clock stopped, timestamps are the parents' plus one, and equal on both sides of a fork.
 */
static void every_add_counts_once_unless_a_removal_saw_it(void **state)
{
    uint64_t random = test_seed();
    size_t forks = 0;
    (void)state;
    for (size_t number = 0; number < HISTORIES; number++) {
        pl_wall_clock_replace(number % 2 ? stopped_clock : NULL);
        forks += play_history(number, &random);
    }
    pl_wall_clock_replace(NULL);
    assert_true(forks >= HISTORIES);
}

static void a_copy_or_a_data_file_put_back_takes_a_new_writer(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    OK(pleach_counter_add(ana, "c", 1));
    copy_store("ana", "copy");
    copy_file("ana/data.mdb", "backup.mdb");
    pleach *copy = open_peer("copy", NULL);
    OK(pleach_counter_add(ana, "c", 10));
    OK(pleach_counter_add(copy, "c", 100));
    pull(ben, ana);
    close_peer(ana);
    copy_file("backup.mdb", "ana/data.mdb");
    ana = open_peer("ana", NULL);
    OK(pleach_counter_add(ana, "c", 1000));
    settle((pleach *[]){ana, ben, copy}, 3);
    EXPECT(ana, "c", "1111");
    assert_int_equal(count_forks(ana), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(every_add_counts_once_unless_a_removal_saw_it),
        STORY(a_copy_or_a_data_file_put_back_takes_a_new_writer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
