/* User-defined types: which ancestor their merge gets, what it costs, and what if it fails. */
#include "tests/support/copies.h"
#include "tests/support/support.h"

#include "engine/store/handle.h"

#include <stdio.h>
#include <stdlib.h>

static uint64_t revisions_in_merge_history(pleach *store)
{
    pleach *snapshot;
    uint64_t rows;
    OK(pleach_snapshot(&snapshot, store));
    OK(pl_tree_rows(&rows, snapshot->merge_history));
    pleach_close(snapshot);
    return rows - merge_history_rows_marked(store, 'b');
}

static int64_t read_tally(pleach *db)
{
    pleach_value value;
    OK(pleach_custom_get(&value, db, "t", "tally"));
    return value.integer;
}

/* $PLEACH_ROUNDS runs it for longer. */
static void a_counter_stays_exact_through_criss_crosses_at_a_flat_cost(void **state)
{
    const char *given = getenv("PLEACH_ROUNDS");
    const int rounds = given ? (int)strtol(given, NULL, 10) : 1500;
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben"));
    (void)state;
    for (int round = 1; round <= rounds; round++) {
        tally_merges = 0;
        play(ana, "tally t 1");
        play(ben, "tally t 1");
        pull(ana, ben);
        pull(ben, ana);
        if (round % 100 == 0) {
            close_peer(ana);
            ana = with_tally(open_peer("ana", NULL));
        }
        assert_int_equal(read_tally(ana), 2 * round);
        assert_int_equal(read_tally(ben), 2 * round);
        assert_in_range(tally_merges, 1, 2);
        assert_true(revisions_in_merge_history(ben) < 2 * PLEACH_RECENT_COMMITS);
    }
    collect_everywhere((pleach *[]){ana, ben}, 2);
    assert_in_range(revisions_in_merge_history(ana), 0, 2);
    assert_int_equal(read_tally(with_tally(clone_peer(ana, "cy"))), 2 * rounds);
}

static void a_counter_stays_exact_under_gossip(void **state)
{
    pleach *peers[8] = {with_tally(found_group("a"))};
    const size_t count = sizeof peers / sizeof(pleach *), writes = 400;
    uint64_t random = test_seed();
    (void)state;
    for (size_t i = 1; i < count; i++)
        peers[i] = with_tally(clone_peer(peers[0], (char[]){(char)('a' + i), '\0'}));
    for (size_t write = 0; write < writes; write++) {
        pleach *writer = peers[random_below(&random, count)], *txn;
        pleach *source = peers[random_below(&random, count)];
        int64_t seen;
        if (source != writer) pull(writer, source);
        OK(pleach_begin(&txn, writer));
        play(txn, "tally t 1; add n 1");
        OK(pleach_commit(txn, NULL));
        OK(pleach_gc(NULL, writer, NULL));
        OK(pleach_counter_get(&seen, writer, "n"));
        assert_int_equal(read_tally(writer), seen);
    }
    collect_everywhere(peers, count);
    assert_int_equal(read_tally(peers[3]), writes);
    play(peers[0], "tally t 1");
    collect_everywhere(peers, count);
    assert_int_equal(revisions_in_merge_history(peers[3]), 0);
}

static const char *average(pleach_merge_job *job)
{
    int64_t lca = job->lca->integer, ours = job->ours->integer, theirs = job->theirs->integer;
    job->yield(job, pleach_int(ours == lca ? theirs : theirs == lca ? ours : (ours + theirs) / 2));
    return NULL;
}

static pleach *with_type(pleach *store, const char *name, pleach_merge_fn merge)
{
    OK(pleach_custom_register(
        store, &(pleach_custom_type){sizeof(pleach_custom_type), name, merge, NULL}));
    return store;
}

static void averaged_pixels_converge_in_whatever_order_they_arrive(void **state)
{
    pleach *a = with_type(found_group("a"), "pixel", average);
    (void)state;
    OK(pleach_custom_set(a, "p", "pixel", pleach_int(0)));
    pleach *b = with_type(clone_peer(a, "b"), "pixel", average), *c = clone_peer(a, "c");
    OK(pleach_custom_set(a, "p", "pixel", pleach_int(40)));
    OK(pleach_custom_set(b, "p", "pixel", pleach_int(80)));
    OK(pleach_custom_set(c, "p", "pixel", pleach_int(240)));
    pull(a, b);
    EXPECT(a, "p", "60");
    pull(b, c);
    EXPECT(b, "p", "160");
    pull(b, a);
    pull(a, c);
    EXPECT(a, "p", "150");
    EXPECT(b, "p", "150");
}

static const char *refuse(pleach_merge_job *job)
{
    (void)job;
    return "not today";
}

static void without_working_code_a_peer_forwards_and_collects_but_never_guesses(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *relay = clone_peer(ana, "relay");
    pleach *ben = with_tally(clone_peer(ana, "ben"));
    pleach_value value;
    (void)state;
    play(ana, "tally m/t 1");
    pull(relay, ana);
    EXPECT(relay, "m/t", "1");
    pull(ben, relay);
    play(ana, "tally m/t 10");
    play(ben, "tally m/t 100");
    collect_everywhere((pleach *[]){relay, ana, ben}, 3);
    FAILS(pleach_custom_get(&value, relay, "m/t", "tally"), PLEACH_EMERGE, "not registered");
    FAILS(pleach_custom_set(relay, "m/t", "tally", pleach_int(0)), PLEACH_EMERGE, "not registered");
    with_type(relay, "tally", refuse);
    FAILS(pleach_custom_get(&value, relay, "m/t", "tally"), PLEACH_EMERGE, "failed: not today");
    EXPECT(with_tally(clone_peer(relay, "cy")), "m/t", "111");
    FAILS(pleach_custom_get(&value, ana, "m/t", "other"), PLEACH_ETYPE, "is a tally, not a other");
    FAILS(pleach_custom_get(&value, ana, "m/u", "tally"), PLEACH_ENOTFOUND, "no tally");
    FAILS(pleach_custom_register(
              ana, &(pleach_custom_type){sizeof(pleach_custom_type), "tally", refuse, NULL}),
          PLEACH_EEXISTS, "already");
    play(relay, "remove m");
    pull(ana, relay);
    EXPECT(ana, "", "{}");
}

static void a_removed_object_leaves_nothing_behind(void **state)
{
    pleach *ana = with_tally(found_group("ana"));
    (void)state;
    play(ana, "tally t 1; tally t 1; remove t");
    assert_int_equal(revisions_in_merge_history(ana), 2);
    OK(pleach_gc(NULL, ana, NULL));
    assert_int_equal(revisions_in_merge_history(ana), 0);
    OK(pleach_check(ana));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_counter_stays_exact_through_criss_crosses_at_a_flat_cost),
        STORY(a_counter_stays_exact_under_gossip),
        STORY(averaged_pixels_converge_in_whatever_order_they_arrive),
        STORY(without_working_code_a_peer_forwards_and_collects_but_never_guesses),
        STORY(a_removed_object_leaves_nothing_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
