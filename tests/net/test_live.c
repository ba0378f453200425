/* Commits travelling between running peers. */
#include "net/io/socket.h"
#include "tests/support/net_tcp.h"

#include <pthread.h>

#define MEGABYTE ((size_t)1 << 20)
#define WRITES 30
#define RING 5
#define CROWD 10
#define PING_SIZE 128 /* On the wire, at most. */

static void commits_are_pushed_both_ways_though_one_peer_only_dials(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    OK(pleach_counter_add(ana, "apart", 1));
    OK(pleach_counter_add(ben, "apart", 1));
    node *server = start_node(ana, ANY_PORT, NULL);
    node *client = start_node(ben, NULL, peer_of(server));
    assert_null(pleach_net_address(net_of(client)));
    EVENTUALLY(events(client, PLEACH_NET_SYNCED, PLEACH_OK, "ana"));
    EVENTUALLY(events(server, PLEACH_NET_SYNCED, PLEACH_OK, "ben"));
    EXPECT(ana, "apart", "2");
    EXPECT(ben, "apart", "2");

    /* More rounds than pings could carry before patience runs out. */
    uint64_t deadline = patience_ends();
    for (int64_t round = 1; round <= WRITES; round++) {
        keep_waiting(deadline, "every round", __FILE__, __LINE__);
        OK(pleach_counter_add(ana, "down", 1));
        EVENTUALLY(counter(ben, "down") == round);
        OK(pleach_counter_add(ben, "up", 1));
        EVENTUALLY(counter(ana, "up") == round);
    }
    assert_int_equal(connections(client), 1);
    assert_int_equal(events(client, PLEACH_NET_SYNCED, PLEACH_OK, ""), 1);
}

static bool holds(pleach *asker, const char *member, const pleach_commit_id *commit)
{
    bool held;
    OK(pleach_member_holds(&held, asker, member, commit));
    return held;
}

static void commits_and_acknowledgements_travel_through_a_third_peer(void **state)
{
    pleach *hub = found_group("hub"), *ana = clone_peer(hub, "ana"), *ben = clone_peer(hub, "ben");
    node *middle = start_node(hub, ANY_PORT, NULL);
    pleach_commit_id commit;
    (void)state;
    OK(pleach_counter_add(ana, "visits", 1));
    OK(pleach_last_commit(&commit, ana));
    assert_false(holds(ana, "hub", &commit));

    start_node(ana, NULL, peer_of(middle));
    EVENTUALLY(holds(ana, "hub", &commit));
    EXPECT(hub, "visits", "1");
    assert_false(holds(ana, "ben", &commit));

    start_node(ben, NULL, peer_of(middle));
    EVENTUALLY(holds(ana, "ben", &commit));
    EXPECT(ben, "visits", "1");

    OK(pleach_counter_add(ben, "visits", 1));
    OK(pleach_last_commit(&commit, ben));
    EVENTUALLY(holds(ben, "ana", &commit));
    EXPECT(ana, "visits", "2");
}

static void *write_a_burst(void *store)
{
    for (int i = 0; i < WRITES; i++)
        if (pleach_counter_add(store, "total", 1) != PLEACH_OK ||
            pleach_log_append(store, "log", pleach_int(i)) != PLEACH_OK)
            return store;
    return NULL;
}

static void write_on_all_at_once(pleach *const *peers, size_t count)
{
    pthread_t threads[CROWD];
    size_t failures = 0;
    for (size_t i = 0; i < count; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, write_a_burst, peers[i]), 0);
    for (size_t i = 0; i < count; i++) {
        void *failed;
        assert_int_equal(pthread_join(threads[i], &failed), 0);
        failures += failed != NULL;
    }
    assert_int_equal(failures, 0);
}

static void await_every_write(pleach *peer, size_t writers)
{
    uint64_t length = 0;
    EVENTUALLY(pleach_log_length(&length, peer, "log") == PLEACH_OK && length >= writers * WRITES);
    assert_int_equal(length, writers * WRITES);
    assert_int_equal(counter(peer, "total"), writers * WRITES);
}

static void ten_peers_push_to_one_at_once_and_nothing_is_lost(void **state)
{
    pleach *hub = found_group("hub"), *crowd[CROWD];
    node *server = start_node(hub, ANY_PORT, NULL);
    (void)state;
    for (size_t i = 0; i < CROWD; i++) {
        crowd[i] = clone_peer(hub, text_of("peer%zu", i));
        start_node(crowd[i], NULL, peer_of(server));
    }
    EVENTUALLY(connections(server) == CROWD);
    write_on_all_at_once(crowd, CROWD);

    await_every_write(hub, CROWD);
    for (size_t i = 0; i < CROWD; i++) {
        await_every_write(crowd[i], CROWD);
        assert_true(same_state(hub, crowd[i]));
    }
    assert_int_equal(connections(server), CROWD);
    OK(pleach_check(hub));
}

static bool knows_all_are_up_to_date(pleach *peer)
{
    pleach_info *info;
    bool all = true;
    OK(pleach_info_get(&info, peer));
    for (size_t i = 0; i < info->member_count; i++)
        all &= info->members[i]->up_to_date;
    pleach_info_free(info);
    return all;
}

static size_t ring_traffic(relay *const *links)
{
    size_t bytes = 0;
    for (size_t i = 0; i < RING; i++)
        bytes += relayed_bytes(links[i]);
    return bytes;
}

/* Whether a second has passed since the traffic last grew. */
static bool is_lull(relay *const *links, size_t *bytes, uint64_t *since)
{
    size_t now = ring_traffic(links);
    if (now != *bytes) *since = pl_monotonic_ms();
    *bytes = now;
    return pl_monotonic_ms() - *since >= 1000;
}

static void expect_only_pings(relay *const *links)
{
    size_t total = 0, before[RING];
    uint64_t since = 0;
    EVENTUALLY(is_lull(links, &total, &since));
    for (size_t i = 0; i < RING; i++)
        before[i] = relayed_bytes(links[i]);
    for (size_t i = 0; i < RING; i++)
        EVENTUALLY(relayed_bytes(links[i]) > before[i]);
    uint64_t pings_each_way = (pl_monotonic_ms() - since) / PL_PING_MS + 1;
    for (size_t i = 0; i < RING; i++)
        assert_in_range(relayed_bytes(links[i]) - before[i], 1, 2 * pings_each_way * PING_SIZE);
}

static void five_peers_in_a_ring_converge_and_fall_quiet(void **state)
{
    pleach *peers[RING] = {found_group("peer0")};
    node *nodes[RING];
    relay *links[RING];
    (void)state;
    for (size_t i = 1; i < RING; i++)
        peers[i] = clone_peer(peers[0], text_of("peer%zu", i));
    settle(peers, RING);
    uint64_t commits = commit_count(peers[0]) + 2 * WRITES * RING;
    for (size_t i = 0; i < RING; i++) {
        nodes[i] = start_node(peers[i], ANY_PORT, NULL);
        links[i] = start_relay(nodes[i]);
    }
    for (size_t i = 0; i < RING; i++)
        OK(pleach_net_dial(net_of(nodes[(i + 1) % RING]),
                           text_of("peer%zu@%s", i, relay_address(links[i]))));

    write_on_all_at_once(peers, RING);
    for (size_t i = 0; i < RING; i++) {
        await_every_write(peers[i], RING);
        EVENTUALLY(knows_all_are_up_to_date(peers[i]));
    }
    expect_only_pings(links);
    for (size_t i = 0; i < RING; i++) {
        assert_true(same_state(peers[0], peers[i]));
        assert_int_equal(commit_count(peers[i]), commits);
        assert_int_equal(connections(nodes[i]), 2);
    }
}

static bool keep_progress(const pleach_progress *progress, void *context)
{
    pleach_progress *latest = context;
    assert_string_equal(progress->peer, "ana");
    assert_true(progress->bytes_received >= latest->bytes_received);
    *latest = *progress;
    return true;
}

static void values_of_many_megabytes_cross_both_ways_with_progress(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach_progress latest = {0};
    pleach_sync_options options = {sizeof options, keep_progress, &latest, 0};
    (void)state;
    set_noise(ana, "film", 12 * MEGABYTE);
    set_noise(ben, "song", 6 * MEGABYTE);
    OK(pleach_sync(ben, peer_of(start_node(ana, ANY_PORT, NULL)), &options));
    expect_noise(ben, "film", 12 * MEGABYTE);
    expect_noise(ana, "song", 6 * MEGABYTE);
    assert_int_equal(latest.received, 1);
    assert_int_equal(latest.sent, 1);
    assert_true(latest.bytes_received > 12 * MEGABYTE && latest.bytes_sent > 6 * MEGABYTE);
}

static void a_stalled_reader_loses_nothing_and_holds_nobody_up(void **state)
{
    enum {
        VALUES = 10 * PL_HIGH_WATER_MARK,
        SIZE = 128 * 1024
    };
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    node *server = start_node(ana, ANY_PORT, NULL);
    relay *slow = start_relay(server);
    node *reader = start_node(ben, NULL, text_of("ana@%s", relay_address(slow)));
    (void)state;
    start_node(cy, NULL, peer_of(server));
    EVENTUALLY(events(reader, PLEACH_NET_SYNCED, PLEACH_OK, ""));

    stall_relay_after(slow, 0);
    for (int i = 0; i < VALUES; i++)
        set_noise(ana, text_of("values/%d", i), SIZE);
    EVENTUALLY(same_state(ana, cy));
    assert_false(same_state(ana, ben));

    stall_relay_after(slow, SIZE_MAX);
    EVENTUALLY(same_state(ana, ben));
    expect_noise(ben, text_of("values/%d", VALUES - 1), SIZE);
    assert_int_equal(events(reader, PLEACH_NET_DISCONNECTED, PLEACH_EPROTOCOL, ""), 0);
}

static void a_transfer_that_is_cut_goes_on_over_a_new_connection(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    relay *flaky = start_relay(server);
    (void)state;
    set_noise(ana, "film", 4 * MEGABYTE);
    stall_relay_after(flaky, 2 * MEGABYTE);
    node *client = start_node(ben, NULL, text_of("ana@%s", relay_address(flaky)));
    EVENTUALLY(relayed_bytes(flaky) >= 2 * MEGABYTE);
    cut_relay(flaky);
    stall_relay_after(flaky, SIZE_MAX);

    EVENTUALLY(events(server, PLEACH_NET_DISCONNECTED, PLEACH_EUNREACHABLE, "was lost") == 1);
    EVENTUALLY(events(client, PLEACH_NET_DISCONNECTED, PLEACH_EUNREACHABLE, "was lost") == 1);
    EVENTUALLY(same_state(ana, ben));
    expect_noise(ben, "film", 4 * MEGABYTE);
}

static void sync_sends_what_a_buffered_store_has_not_flushed(void **state)
{
    pleach *ana = found_group("ana");
    pleach_open_options buffered = {
        sizeof buffered, PLEACH_OPEN_EXISTING, NULL, true, 3600000, NULL, 0};
    (void)state;
    close_peer(clone_peer(ana, "ben"));
    pleach *ben = open_peer("ben", &buffered);
    OK(pleach_counter_add(ben, "visits", 1));
    OK(pleach_sync(ben, peer_of(start_node(ana, ANY_PORT, NULL)), NULL));
    EXPECT(ana, "visits", "1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(commits_are_pushed_both_ways_though_one_peer_only_dials),
        NET_STORY(commits_and_acknowledgements_travel_through_a_third_peer),
        NET_STORY(ten_peers_push_to_one_at_once_and_nothing_is_lost),
        NET_STORY(five_peers_in_a_ring_converge_and_fall_quiet),
        NET_STORY(values_of_many_megabytes_cross_both_ways_with_progress),
        NET_STORY(a_stalled_reader_loses_nothing_and_holds_nobody_up),
        NET_STORY(a_transfer_that_is_cut_goes_on_over_a_new_connection),
        NET_STORY(sync_sends_what_a_buffered_store_has_not_flushed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
