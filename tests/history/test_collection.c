/* The horizon, automatic collection, compaction, snapshots, and removing members. */
#include "tests/support/net_node.h"

#include "engine/commit/clock.h"
#include "tests/support/groups.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void expect_held_by(pleach *store, const char *wanted)
{
    char names[128] = "";
    pleach_info *info;
    OK(pleach_info_get(&info, store));
    for (size_t i = 0, size = 0; i < info->member_count; i++)
        if (info->members[i]->holds_since)
            size +=
                (size_t)snprintf(names + size, sizeof names - size, "%s ", info->members[i]->name);
    pleach_info_free(info);
    assert_string_equal(names, wanted);
}

static uint64_t collect(pleach *store)
{
    uint64_t collected;
    OK(pleach_gc(&collected, store, NULL));
    return collected;
}

static void two_members_that_never_meet_free_each_others_history(void **state)
{
    pleach *ana = found_group("ana"), *relay = clone_peer(ana, "relay"),
           *ben = clone_peer(ana, "ben");
    pleach_info *info;
    (void)state;
    uint64_t before = pl_wall_clock();
    play(ana, "add n 1");
    uint64_t after = pl_wall_clock();
    play(ana, "add n 1");
    pull(relay, ana);
    pull(ana, relay);
    assert_int_equal(collect(ana), 3);
    expect_held_by(ana, "ben ");
    OK(pleach_info_get(&info, ana));
    assert_in_range(info->members[1]->holds_since, before, after);
    assert_int_equal(info->collected, 3);
    pleach_info_free(info);
    pull(ben, relay);
    pull(relay, ben);
    pull(ana, relay);
    expect_held_by(ana, "");
    assert_int_equal(collect(ana), 2);
    assert_int_equal(collect(ben), 5);
}

static void an_open_branch_or_transaction_holds_the_horizon_everywhere(void **state)
{
    pleach *peers[] = {found_group("ana"), NULL}, *txn;
    pleach *ana = peers[0], *ben = peers[1] = clone_peer(ana, "ben");
    (void)state;
    collect_everywhere(peers, 2);
    OK(pleach_branch_create(ana, "x", NULL));
    play(ben, "add n 1");
    settle(peers, 2);
    settle(peers, 2);
    assert_int_equal(collect(ana) + collect(ben), 0);
    expect_held_by(ana, "ana ");
    expect_held_by(ben, "ana ");
    OK(pleach_branch_delete(ana, "x", false));
    collect_everywhere(peers, 2);

    OK(pleach_begin(&txn, ana));
    play(ben, "add n 1");
    settle(peers, 2);
    assert_int_equal(collect(ana) + collect(ben), 0);
    pleach_rollback(txn);
    collect_everywhere(peers, 2);
}

static void add_many(pleach *store, int count)
{
    for (int i = 0; i < count; i++)
        OK(pleach_counter_add(store, "n", 1));
}

static pleach *open_buffered(const char *name)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.buffered = true;
    return open_peer(name, &options);
}

static void collection_runs_by_itself_and_leaves_the_recent_commits(void **state)
{
    pleach *durable = found_group("durable"), *buffered = open_buffered("buffered");
    (void)state;
    add_many(durable, 2 * PLEACH_RECENT_COMMITS);
    assert_in_range(commit_count(durable), PLEACH_RECENT_COMMITS, PLEACH_RECENT_COMMITS + 256);
    expect_at(durable, "main~999", "{n:1001}");
    add_many(buffered, 50000);
    EVENTUALLY(commit_count(buffered) <= PLEACH_RECENT_COMMITS + 256);
    assert_true(commit_count(buffered) >= PLEACH_RECENT_COMMITS);
    OK(pleach_check(durable));
    OK(pleach_check(buffered));
}

static void a_store_can_keep_everything(void **state)
{
    pleach *ana = open_buffered("ana");
    (void)state;
    OK(pleach_keep_history(ana, true));
    play(ana, "add n 1");
    const char *early = last_commit(ana);
    for (int round = 0; round < 3; round++) {
        add_many(ana, 5000);
        assert_int_equal(collect(ana), 0);
    }
    expect_at(ana, early, "{n:1}");
    expect_at(ana, "main~9000", "{n:6001}");
    OK(pleach_check(ana));
    OK(pleach_keep_history(ana, false));
    assert_int_equal(collect(ana), 15002);
    OK(pleach_check(ana));
}

static void a_newcomer_joins_after_collection_at_any_number_of_heads(void **state)
{
    (void)state;
    for (size_t heads = 1; heads <= 8; heads++) {
        pleach *peers[9] = {with_tally(found_group(text_of("g%zu-0", heads)))};
        for (size_t i = 1; i < heads; i++)
            peers[i] = with_tally(clone_peer(peers[0], text_of("g%zu-%zu", heads, i)));
        settle(peers, heads);
        for (size_t i = 0; i < heads; i++)
            play(peers[i], "add n 1; tally t 1");
        collect_everywhere(peers, heads);
        node *inviter = start_node(peers[0], ANY_PORT, NULL);
        peers[heads] = with_tally(open_to_join(text_of("g%zu-new", heads)));
        OK(pleach_join(peers[heads], invite(peers[0], NULL, 0), NULL));
        stop_node(inviter);
        play(peers[heads], "add n 1; tally t 1");
        collect_everywhere(peers, heads + 1);
        EXPECT(peers[0], "", text_of("{n:%zu,t:%zu}", heads + 1, heads + 1));
        OK(pleach_check(peers[heads]));
    }
}

static void fill(pleach *store, int keys, const char *value)
{
    pleach *txn;
    OK(pleach_begin(&txn, store));
    for (int i = 0; i < keys; i++) {
        char path[32];
        (void)snprintf(path, sizeof path, "m/%d", i);
        OK(pleach_register_set(txn, path, pleach_string(value)));
    }
    OK(pleach_commit(txn, NULL));
}

typedef struct meter {
    uint64_t bytes, stop_at_rows;
} meter;

static bool measure(const pleach_progress *progress, void *context)
{
    meter *m = context;
    m->bytes = progress->bytes_received;
    return progress->rows_received < m->stop_at_rows;
}

static pleach_status clone_measured(meter *m, pleach *store, pleach *source)
{
    return pleach_clone(store, source,
                        &(pleach_sync_options){sizeof(pleach_sync_options), measure, m, 0});
}

static void a_snapshot_resumes_where_it_was_cut(void **state)
{
    pleach *ana = found_group("ana"), *ben = open_to_join("ben");
    meter whole = {0, UINT64_MAX}, first = {0, 20000}, rest = whole;
    (void)state;
    fill(ana, 60000, "a value of some thirty bytes or so");
    set_noise(ana, "large", 100000);
    collect(ana);
    OK(clone_measured(&whole, open_to_join("cy"), ana));
    FAILS(clone_measured(&first, ben, ana), PLEACH_ECANCELLED, "");
    OK(pleach_check(ben));
    play(ana, "set m/7 changed");
    OK(clone_measured(&rest, ben, ana));
    assert_true(rest.bytes < whole.bytes * 3 / 4);
    assert_true(same_state(ana, ben));
    expect_noise(ben, "large", 100000);
    OK(pleach_check(ben));
}

static uint64_t file_size(pleach *store)
{
    pleach_info *info;
    OK(pleach_info_get(&info, store));
    uint64_t size = info->file_bytes;
    pleach_info_free(info);
    return size;
}

static void compacting_needs_the_store_to_itself_and_shrinks_the_file(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    fill(ana, 20000, "some value");
    play(ana, "remove m; add n 1");
    collect(ana);
    uint64_t before = file_size(ana);
    FAILS(pleach_compact("ana"), PLEACH_EBUSY, text_of("process %d has", (int)getpid()));
    close_peer(ana);
    OK(pleach_compact("ana"));
    ana = open_peer("ana", NULL);
    assert_true(file_size(ana) < before / 10);
    play(ana, "add n 1");
    EXPECT(ana, "", "{n:2}");
    expect_held_by(ana, "");
    OK(pleach_check(ana));
    FAILS(pleach_compact("nowhere"), PLEACH_ENOTFOUND, "no store");
}

static void a_removal_frees_the_horizon_once_the_others_know(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"),
           *gone = clone_peer(ana, "gone");
    (void)state;
    settle((pleach *[]){ana, ben, gone}, 3);
    play(ana, "add n 1");
    OK(pleach_member_remove(ana, "gone"));
    play(gone, "add n 10");
    pull(ben, gone); /* Ben has not heard. */
    expect_held_by(ana, "ben gone ");
    FAILS(pleach_pull(ana, gone, NULL), PLEACH_EREFUSED, "'gone' has been removed");
    FAILS(pleach_pull(gone, ana, NULL), PLEACH_EREFUSED, "'gone' has been removed");
    collect_everywhere((pleach *[]){ana, ben}, 2);
    EXPECT(ana, "n", "11");
    assert_int_equal(member_count(ben), 2);
    FAILS(pleach_member_remove(ana, "gone"), PLEACH_ENOTFOUND, "no member");
    OK(pleach_member_remove(ana, "ben"));
    FAILS(pleach_member_remove(ana, "ana"), PLEACH_EINVAL, "last member");
}

static void a_removal_ends_a_live_connection_wherever_it_spreads(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"),
           *gone = clone_peer(ana, "gone");
    (void)state;
    pull(ben, ana);
    node *hub = start_node(ben, ANY_PORT, NULL), *victim = start_node(gone, NULL, peer_of(hub));
    EVENTUALLY(events(victim, PLEACH_NET_SYNCED, PLEACH_OK, ""));
    OK(pleach_member_remove(ana, "gone"));
    play(ana, "set secret 1");
    OK(pleach_sync(ana, peer_of(hub), NULL));
    EVENTUALLY(events(victim, PLEACH_NET_DISCONNECTED, PLEACH_EREFUSED, "has been removed"));
    EVENTUALLY(events(victim, PLEACH_NET_FAILED, PLEACH_EREFUSED, ""));
    EXPECT(gone, "secret", "absent");
}

static void at_protocol_1_two_that_remove_each_other_are_both_out(void **state)
{
    pleach *peers[4] = {found_at_protocol_1("a")};
    (void)state;
    for (size_t i = 1; i < 4; i++)
        peers[i] = clone_peer(peers[0], text_of("%c", (char)('a' + i)));
    settle(peers, 4);
    OK(pleach_member_remove(peers[0], "b"));
    OK(pleach_member_remove(peers[1], "a"));
    pull(peers[2], peers[0]);
    pull(peers[3], peers[1]);
    collect_everywhere(peers + 2, 2);
    assert_int_equal(member_count(peers[2]), 2);
    start_node(peers[3], ANY_PORT, NULL);
    OK(pleach_join(open_to_join("e"), invite(peers[3], NULL, 0), NULL));
    OK(pleach_join(peers[0], invite(peers[3], NULL, 0), NULL));
    assert_int_equal(member_count(peers[3]), 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(two_members_that_never_meet_free_each_others_history),
        NET_STORY(an_open_branch_or_transaction_holds_the_horizon_everywhere),
        NET_STORY(collection_runs_by_itself_and_leaves_the_recent_commits),
        NET_STORY(a_store_can_keep_everything),
        NET_STORY(a_newcomer_joins_after_collection_at_any_number_of_heads),
        NET_STORY(a_snapshot_resumes_where_it_was_cut),
        NET_STORY(compacting_needs_the_store_to_itself_and_shrinks_the_file),
        NET_STORY(a_removal_frees_the_horizon_once_the_others_know),
        NET_STORY(a_removal_ends_a_live_connection_wherever_it_spreads),
        NET_STORY(at_protocol_1_two_that_remove_each_other_are_both_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
