/* Whom a peer dials, when it dials again, and what it says when it cannot get through. */
#include "engine/group/peers.h"
#include "tests/support/groups.h"
#include "tests/support/net_tcp.h"

static void a_closed_port_is_unreachable(void **state)
{
    pleach *ben = clone_peer(found_group("ana"), "ben");
    const char *address = reserved_address();
    (void)state;
    FAILS(pleach_sync(ben, text_of("ana@%s", address), NULL), PLEACH_EUNREACHABLE,
          text_of("cannot reach ana at %s: connection refused", address));
    assert_string_equal(remembered_address(ben, "ana"), "");
}

static void a_peer_that_says_nothing_is_unreachable(void **state)
{
    pleach *ben = clone_peer(found_group("ana"), "ben");
    pleach_sync_options brief = {sizeof brief, NULL, NULL, 500};
    const char *address = silent_address("127.0.0.1", "0");
    (void)state;
    FAILS(pleach_sync(ben, text_of("ana@%s", address), &brief), PLEACH_EUNREACHABLE,
          text_of("ana at %s: it accepts the connection, but gives no answer", address));
}

static void another_key_at_the_address_is_named_as_such(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *wrong = start_node(clone_peer(ana, "cy"), ANY_PORT, NULL);
    (void)state;
    FAILS(pleach_sync(ben, text_of("ana@%s", address_of(wrong)), NULL), PLEACH_EUNREACHABLE,
          text_of("ana at %s: another key answers", address_of(wrong)));
    assert_int_equal(connections(wrong), 0);
}

/* libzmq itself never tries again after a refusal. At protocol 1 there is no proof to show. */
static void a_peer_that_was_refused_gets_in_once_it_is_known(void **state)
{
    pleach *ana = found_at_protocol_1("ana"), *ben = clone_peer(ana, "ben"),
           *cy = clone_peer(ben, "cy");
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    FAILS(pleach_sync(cy, peer_of(server), NULL), PLEACH_EREFUSED,
          text_of("ana at %s refused this device: not a member", address_of(server)));
    node *client = start_node(cy, NULL, peer_of(server));
    EVENTUALLY(events(client, PLEACH_NET_FAILED, PLEACH_EREFUSED, "not a member"));
    pull(ana, ben);
    EVENTUALLY(connections(client) == 1);
}

static void a_client_waits_for_its_server_and_returns_after_a_restart(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    const char *address = reserved_address();
    node *client = start_node(ben, NULL, text_of("ana@%s", address));
    (void)state;
    for (size_t round = 1; round <= 3; round++) {
        size_t failures = events(client, PLEACH_NET_FAILED, PLEACH_EUNREACHABLE, "refused");
        OK(pleach_counter_add(ana, "visits", 1));
        OK(pleach_counter_add(ben, "visits", 1));
        EVENTUALLY(events(client, PLEACH_NET_FAILED, PLEACH_EUNREACHABLE, "refused") > failures);
        node *server = start_node(ana, address, NULL);
        EVENTUALLY(events(client, PLEACH_NET_SYNCED, PLEACH_OK, "ana") == round);
        assert_int_equal(counter(ana, "visits"), 2 * round);
        stop_node(server);
        EVENTUALLY(events(client, PLEACH_NET_DISCONNECTED, PLEACH_OK, "ana") == round);
    }
}

static void a_peer_is_remembered_until_it_is_forgotten(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    stop_node(start_manual_node(ben, NULL, peer_of(server)));
    node *client = start_node(ben, NULL, NULL);
    EVENTUALLY(connections(client) == 1);

    OK(pleach_peer_forget(ben, "ana"));
    EVENTUALLY(events(server, PLEACH_NET_DISCONNECTED, PLEACH_OK, "ben") == 1);
    EVENTUALLY(events(client, PLEACH_NET_DISCONNECTED, PLEACH_OK, "ana") == 1);
    FAILS(pleach_peer_forget(ben, "ana"), PLEACH_ENOTFOUND, "no address is remembered");
    FAILS(pleach_sync(ben, "ana", NULL), PLEACH_ENOTFOUND, "no address is remembered");
    FAILS(pleach_sync(ben, NULL, NULL), PLEACH_ENOTFOUND, "NAME@HOST:PORT");
}

static void a_new_address_replaces_the_old(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *client = start_node(ben, NULL, text_of("ana@%s", reserved_address()));
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    EVENTUALLY(events(client, PLEACH_NET_FAILED, PLEACH_EUNREACHABLE, "ana"));
    OK(pleach_net_dial(net_of(client), peer_of(server)));
    EVENTUALLY(connections(client) == 1);
    assert_string_equal(remembered_address(ben, "ana"), address_of(server));
}

static void a_name_is_dialled_once_it_is_a_members(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    node *client = start_node(ben, NULL, peer_of(start_node(cy, ANY_PORT, NULL)));
    (void)state;
    pull(ben, ana);
    EVENTUALLY(events(client, PLEACH_NET_CONNECTED, PLEACH_OK, "cy"));
}

static void a_member_that_has_called_is_not_dialled_until_it_leaves(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    node *caller = start_node(ben, ANY_PORT, peer_of(server));
    relay *way_back = start_relay(caller);
    (void)state;
    EVENTUALLY(connections(server) == 1);
    OK(pleach_net_dial(net_of(server), text_of("ben@%s", relay_address(way_back))));
    for (int64_t round = 1; round <= 20; round++) {
        OK(pleach_counter_add(ana, "visits", 1));
        EVENTUALLY(counter(ben, "visits") == round);
    }
    assert_int_equal(relayed_bytes(way_back), 0);
    stop_node(caller);
    EVENTUALLY(events(server, PLEACH_NET_FAILED, PLEACH_EUNREACHABLE, "ben"));
}

static void two_peers_that_dial_each_other_do_not_flap(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *first = start_manual_node(ana, ANY_PORT, NULL);
    node *second = start_manual_node(ben, ANY_PORT, peer_of(first));
    (void)state;
    OK(pleach_net_dial(net_of(first), peer_of(second)));
    for (int64_t round = 1; round <= 20; round++) {
        OK(pleach_counter_add(ana, "visits", 1));
        OK(pleach_counter_add(ben, "visits", 1));
        EVENTUALLY(counter(ana, "visits") == 2 * round && counter(ben, "visits") == 2 * round);
    }
    assert_in_range(connections(first), 1, 2);
    for (int status = PLEACH_OK; status <= PLEACH_ECANCELLED; status++)
        assert_int_equal(events(first, PLEACH_NET_DISCONNECTED, (pleach_status)status, ""), 0);
}

static void syncing_with_all_reaches_the_rest_when_one_is_away(void **state)
{
    const char *const names[] = {"ben", "cy", "dee"};
    pleach *ana = found_group("ana"), *others[3];
    node *servers[3];
    (void)state;
    for (size_t i = 0; i < 3; i++) {
        others[i] = clone_peer(ana, names[i]);
        servers[i] = start_node(others[i], reserved_address(), NULL);
        OK(pleach_sync(ana, peer_of(servers[i]), NULL));
        OK(pleach_counter_add(others[i], "visits", 1));
    }
    stop_node(servers[1]);
    FAILS(pleach_sync(ana, NULL, NULL), PLEACH_EUNREACHABLE, "cannot reach cy");
    EXPECT(ana, "visits", "2");
    assert_true(same_state(ana, others[0]));
    assert_true(same_state(ana, others[2]));
}

static void keep_result(const pleach_sync_result *result, void *last)
{
    *(pleach_sync_result *)last = *result;
}

static void a_sync_dials_again_for_as_long_as_it_advances(void **state)
{
    const size_t size = 4000000;
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    relay *flaky = start_relay(server);
    const char *way = text_of("ana@%s", relay_address(flaky));
    pleach_sync_result result = {.status = PLEACH_EINVAL};
    (void)state;
    set_noise(ana, "film", size);
    set_noise(ben, "song", size);
    cut_relay_after(flaky, size / 10, SIZE_MAX);
    OK(pleach_sync_reporting(ben, way, keep_result, &result, NULL));
    assert_true(same_state(ana, ben));
    assert_int_equal(result.status, PLEACH_OK);
    assert_int_equal(result.received, 1);
    assert_true(connections(server) > 10);
}

static void a_sync_survives_one_cut_anywhere_after_the_handshake(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    relay *flaky = start_relay(start_node(ana, ANY_PORT, NULL));
    const char *way = text_of("ana@%s", relay_address(flaky));
    (void)state;
    for (size_t bytes = 500; bytes < 3000; bytes += 50) {
        OK(pleach_counter_add(ana, "n", 1));
        cut_relay_after(flaky, bytes, 1);
        pleach_status rc = pleach_sync(ben, way, NULL);
        if (rc != PLEACH_OK) FAILS(rc, PLEACH_EUNREACHABLE, "cannot reach ana");
    }
    assert_true(same_state(ana, ben));
}

static void a_sync_gives_up_on_connections_that_carry_nothing(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    relay *flaky = start_relay(server);
    const char *way = text_of("ana@%s", relay_address(flaky));
    (void)state;
    set_noise(ana, "film", 100000);
    /* The first size that lets the greetings through leaves no room for a piece. */
    for (size_t bytes = 500; !*remembered_address(ben, "ana"); bytes += 20) {
        assert_true(bytes < 5000);
        cut_relay_after(flaky, bytes, SIZE_MAX);
        FAILS(pleach_sync(ben, way, NULL), PLEACH_EUNREACHABLE, "");
    }
    assert_in_range(connections(server), 8, 100);
}

static void a_peer_that_cannot_be_meant_is_an_error(void **state)
{
    pleach *ana = found_group("ana");
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    FAILS(pleach_sync(ana, "nobody@127.0.0.1:1", NULL), PLEACH_ENOTFOUND, "nobody");
    FAILS(pleach_sync(ana, "127.0.0.1:1", NULL), PLEACH_ENOTFOUND, "NAME@HOST:PORT");
    FAILS(pleach_net_dial(net_of(server), peer_of(server)), PLEACH_EINVAL, "is this device");
    FAILS(pleach_net_dial(net_of(server), "127.0.0.1:1"), PLEACH_ENOTFOUND, "NAME@HOST:PORT");
    FAILS(pleach_net_dial(net_of(server), "ben@host"), PLEACH_EINVAL, "no port");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(a_closed_port_is_unreachable),
        NET_STORY(a_peer_that_says_nothing_is_unreachable),
        NET_STORY(another_key_at_the_address_is_named_as_such),
        NET_STORY(a_peer_that_was_refused_gets_in_once_it_is_known),
        NET_STORY(a_client_waits_for_its_server_and_returns_after_a_restart),
        NET_STORY(a_peer_is_remembered_until_it_is_forgotten),
        NET_STORY(a_new_address_replaces_the_old),
        NET_STORY(a_name_is_dialled_once_it_is_a_members),
        NET_STORY(a_member_that_has_called_is_not_dialled_until_it_leaves),
        NET_STORY(two_peers_that_dial_each_other_do_not_flap),
        NET_STORY(syncing_with_all_reaches_the_rest_when_one_is_away),
        NET_STORY(a_sync_dials_again_for_as_long_as_it_advances),
        NET_STORY(a_sync_survives_one_cut_anywhere_after_the_handshake),
        NET_STORY(a_sync_gives_up_on_connections_that_carry_nothing),
        NET_STORY(a_peer_that_cannot_be_meant_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
