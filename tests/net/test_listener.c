/* A listener and callers that misbehave. */
#include "net/connection/listener.h"
#include "tests/support/net_raw.h"

#include <poll.h>

static void two_groups_in_one_process_each_admit_their_own(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach *xia = found_group("xia"), *yan = clone_peer(xia, "yan");
    node *first = start_node(ana, ANY_PORT, NULL), *second = start_node(xia, ANY_PORT, NULL);
    (void)state;
    OK(pleach_sync(ben, peer_of(first), NULL));
    OK(pleach_sync(yan, peer_of(second), NULL));
    raw_client *lost = raw_connect(ben, xia, port_of(second), NULL);
    EVENTUALLY(raw_saw(lost, ZMQ_EVENT_HANDSHAKE_FAILED_AUTH));
}

static bool stays_idle(node *manual)
{
    return poll(&(struct pollfd){pleach_net_fd(net_of(manual)), POLLIN, 0}, 1, 1000) == 0;
}

static size_t lost_connections(node *server)
{
    return events(server, PLEACH_NET_DISCONNECTED, PLEACH_EUNREACHABLE, "connection was lost");
}

static void who_takes_over_a_routing_id_gets_nothing_of_its_holders(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *eve = found_group("eve");
    node *server = start_manual_node(ana, ANY_PORT, NULL);
    (void)state;
    invite(ana, NULL, 0);
    raw_client *holder = raw_connect(ben, ana, port_of(server), "coveted");
    /* The session has nothing to send meanwhile, so no failed send gives the closing away. */
    EVENTUALLY(raw_converse(holder)->synced && stays_idle(server));
    raw_hang_up(holder);
    EVENTUALLY(lost_connections(server) || stays_idle(server));

    raw_client *thief = raw_connect(eve, ana, port_of(server), "coveted");
    EVENTUALLY(raw_saw(thief, ZMQ_EVENT_HANDSHAKE_SUCCEEDED));
    OK(pleach_counter_add(ana, "secret", 1));
    OK(pleach_net_poll(net_of(server), 0));

    /* She does hold the id now: the refusal reaches her, and it is the first thing that does. */
    raw_speak(thief);
    EVENTUALLY(raw_converse(thief)->ended);
    assert_int_equal(raw_listen(thief)->failure.status, PLEACH_EREFUSED);
    assert_int_equal(thief->received, 1);
    assert_int_equal(lost_connections(server), 1);
}

static void who_copies_a_live_routing_id_does_not_displace_its_holder(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *eve = found_group("eve");
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    invite(ana, NULL, 0);
    raw_client *holder = raw_connect(ben, ana, port_of(server), "coveted");
    EVENTUALLY(raw_converse(holder)->synced);
    raw_client *thief = raw_connect(eve, ana, port_of(server), "coveted");
    raw_speak(thief);

    OK(pleach_counter_add(ana, "secret", 1));
    EVENTUALLY(!raw_converse(holder)->ended && counter(ben, "secret") == 1);
    raw_listen(thief);
    assert_int_equal(thief->received, 0);
}

static void a_message_of_several_frames_ends_only_that_session(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    raw_client *client = raw_connect(ben, ana, port_of(server), NULL);
    const pl_bytes frames[] = {pl_bytes_of("a", 1), pl_bytes_of("b", 1), pl_bytes_of("c", 1)};
    (void)state;
    EVENTUALLY(raw_converse(client)->synced);
    EVENTUALLY(pl_socket_send(&client->socket, frames, PL_COUNT(frames)) == PL_SENT);
    EVENTUALLY(events(server, PLEACH_NET_DISCONNECTED, PLEACH_EPROTOCOL, "several frames") == 1);
    OK(pleach_sync(ben, peer_of(server), NULL));
}

static void garbage_is_refused_and_others_go_on(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    raw_send(raw_connect(ben, ana, port_of(server), NULL), "\xFF\xFF\xFF", 3);
    raw_send(raw_connect(ben, ana, port_of(server), NULL), "", 0);
    EVENTUALLY(events(server, PLEACH_NET_REFUSED, PLEACH_EPROTOCOL, "127.0.0.1") == 2);
    OK(pleach_sync(ben, peer_of(server), NULL));
}

static void a_goodbye_arrives_though_the_connection_closes_right_behind_it(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_manual_node(ana, ANY_PORT, NULL);
    (void)state;
    for (size_t round = 1; round <= 10; round++) {
        node *client = start_node(ben, NULL, peer_of(server));
        EVENTUALLY(events(client, PLEACH_NET_SYNCED, PLEACH_OK, "ana"));
        stop_node(client);
        EVENTUALLY(events(server, PLEACH_NET_DISCONNECTED, PLEACH_OK, "ben") == round);
    }
}

static void callers_that_never_greet_are_bounded_and_keep_no_member_out(void **state)
{
    const uint8_t message_zero[] = {0x08, 0x00}; /* Taken for a repeat, and ignored. */
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *eve = found_group("eve");
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    invite(ana, NULL, 0);
    for (size_t i = 0; i < PL_MAX_UNGREETED + 8; i++)
        raw_send(raw_connect(eve, ana, port_of(server), NULL), message_zero, sizeof message_zero);
    EVENTUALLY(events(server, PLEACH_NET_REFUSED, PLEACH_ELIMIT, "too many callers"));
    OK(pleach_sync(ben, peer_of(server), NULL));
}

static void a_caller_that_gave_up_during_the_handshake_leaves_no_trace(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *unattended = start_manual_node(ana, ANY_PORT, NULL);
    pleach_sync_options brief = {sizeof brief, NULL, NULL, 200};
    (void)state;
    FAILS(pleach_sync(ben, peer_of(unattended), &brief), PLEACH_EUNREACHABLE, "no answer");
    node *client = start_node(ben, NULL, peer_of(unattended));
    EVENTUALLY(events(client, PLEACH_NET_SYNCED, PLEACH_OK, "ana"));
    assert_int_equal(connections(unattended), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(two_groups_in_one_process_each_admit_their_own),
        NET_STORY(who_takes_over_a_routing_id_gets_nothing_of_its_holders),
        NET_STORY(who_copies_a_live_routing_id_does_not_displace_its_holder),
        NET_STORY(a_message_of_several_frames_ends_only_that_session),
        NET_STORY(garbage_is_refused_and_others_go_on),
        NET_STORY(a_goodbye_arrives_though_the_connection_closes_right_behind_it),
        NET_STORY(callers_that_never_greet_are_bounded_and_keep_no_member_out),
        NET_STORY(a_caller_that_gave_up_during_the_handshake_leaves_no_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
