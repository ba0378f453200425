/* Who gets in, and what those who do not can learn. */
#include "net/invite/ticket.h"
#include "tests/support/net_raw.h"
#include "tests/support/net_tcp.h"

#include <pthread.h>
#include <sodium.h>

#define MEGABYTE ((size_t)1 << 20)
#define REFUSAL_SIZE 256 /* Room for a reason, and for nothing else. */

static void a_newcomer_joins_with_a_ticket_and_then_syncs_by_name(void **state)
{
    pleach *ana = found_group("ana"), *ben = open_to_join("ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    OK(pleach_counter_add(ana, "visits", 1));
    OK(pleach_join(ben, invite(ana, NULL, 0), NULL));
    assert_true(same_state(ana, ben));
    assert_string_equal(remembered_address(ben, "ana"), address_of(server));
    EVENTUALLY(events(server, PLEACH_NET_JOINED, PLEACH_OK, "ben 127.0.0.1") == 1);

    OK(pleach_counter_add(ana, "visits", 1));
    OK(pleach_counter_add(ben, "visits", 1));
    OK(pleach_sync(ben, "ana", NULL));
    EXPECT(ana, "visits", "3");
    EXPECT(ben, "visits", "3");
    EVENTUALLY(events(server, PLEACH_NET_DISCONNECTED, PLEACH_OK, "ben") == 2);
}

static void a_used_ticket_is_refused(void **state)
{
    pleach *ana = found_group("ana"), *eve = open_to_join("eve");
    (void)state;
    start_node(ana, ANY_PORT, NULL);
    const char *ticket = invite(ana, NULL, 0);
    OK(pleach_join(open_to_join("ben"), ticket, NULL));
    FAILS(pleach_join(eve, ticket, NULL), PLEACH_EREFUSED, "already used or has expired");

    invite(ana, NULL, 0); /* Now the handshake lets anybody through. */
    FAILS(pleach_join(eve, ticket, NULL), PLEACH_EREFUSED, "used");
    assert_int_equal(member_count(ana), 2);
    assert_int_equal(commit_count(eve), 0);
}

static bool strangers_may_connect(pleach *store)
{
    const uint8_t stranger[PL_CURVE_KEY_SIZE] = {9};
    bool may;
    OK(pl_peer_may_connect(&may, store, stranger));
    return may;
}

static void an_expired_ticket_is_refused(void **state)
{
    pleach *ana = found_group("ana"), *ben = open_to_join("ben");
    (void)state;
    start_node(ana, ANY_PORT, NULL);
    const char *ticket = invite(ana, NULL, 1);
    EVENTUALLY(!strangers_may_connect(ana));
    FAILS(pleach_join(ben, ticket, NULL), PLEACH_EREFUSED, "already used or has expired");

    const char *fresh = invite(ana, NULL, 0);
    FAILS(pleach_join(ben, ticket, NULL), PLEACH_EREFUSED, "expired");
    assert_int_equal(commit_count(ben), 0);
    OK(pleach_join(ben, fresh, NULL));
}

typedef struct joiner {
    pleach *store;
    const char *ticket;
    pthread_t thread;
    pleach_status status;
} joiner;

static void *join_now(void *context)
{
    joiner *racer = context;
    racer->status = pleach_join(racer->store, racer->ticket, NULL);
    return NULL;
}

static void of_two_who_race_for_a_ticket_one_gets_in(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    start_node(ana, ANY_PORT, NULL);
    for (size_t round = 1; round <= 5; round++) {
        const char *ticket = invite(ana, NULL, 0);
        joiner racers[] = {{.store = open_to_join(text_of("ben%zu", round)), .ticket = ticket},
                           {.store = open_to_join(text_of("cy%zu", round)), .ticket = ticket}};
        for (size_t i = 0; i < 2; i++)
            assert_int_equal(pthread_create(&racers[i].thread, NULL, join_now, &racers[i]), 0);
        for (size_t i = 0; i < 2; i++)
            assert_int_equal(pthread_join(racers[i].thread, NULL), 0);

        size_t loser = racers[0].status == PLEACH_OK;
        assert_int_equal(racers[1 - loser].status, PLEACH_OK);
        assert_int_equal(racers[loser].status, PLEACH_EREFUSED);
        assert_int_equal(commit_count(racers[loser].store), 0);
        assert_int_equal(member_count(ana), 1 + round);
    }
}

static void a_name_that_is_taken_leaves_the_ticket_unused(void **state)
{
    pleach *ana = found_group("ana");
    pleach_open_options namesake = {sizeof namesake, PLEACH_OPEN_TO_JOIN, "ana", false, 0, NULL, 0};
    (void)state;
    start_node(ana, ANY_PORT, NULL);
    const char *ticket = invite(ana, NULL, 0);
    FAILS(pleach_join(open_peer("other", &namesake), ticket, NULL), PLEACH_EEXISTS, "ana");
    OK(pleach_join(open_to_join("ben"), ticket, NULL));
}

static void a_store_of_another_group_cannot_use_a_ticket(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    start_node(ana, ANY_PORT, NULL);
    FAILS(pleach_join(found_group("eve"), invite(ana, NULL, 0), NULL), PLEACH_EREFUSED, "group");
    assert_int_equal(member_count(ana), 1);
}

static bool stop_at_once(const pleach_progress *progress, void *context)
{
    (void)progress, (void)context;
    return false;
}

static pleach *join_halfway(pleach *inviter, const char *name, const char **ticket)
{
    pleach_sync_options impatient = {sizeof impatient, stop_at_once, NULL, 0};
    pleach *newcomer = open_to_join(name);
    *ticket = invite(inviter, NULL, 0);
    FAILS(pleach_join(newcomer, *ticket, &impatient), PLEACH_ECANCELLED, "cancelled");
    assert_true(commit_count(newcomer) < commit_count(inviter));
    return newcomer;
}

static void an_interrupted_join_resumes_by_join_or_by_sync(void **state)
{
    pleach *ana = found_group("ana");
    const char *ticket;
    (void)state;
    start_node(ana, ANY_PORT, NULL);
    set_noise(ana, "photo", 4 * MEGABYTE);

    pleach *ben = join_halfway(ana, "ben", &ticket);
    OK(pleach_join(ben, ticket, NULL));
    assert_true(same_state(ana, ben));

    pleach *cy = join_halfway(ana, "cy", &ticket);
    OK(pleach_sync(cy, NULL, NULL));
    assert_true(same_state(ana, cy));
    OK(pleach_counter_add(cy, "visits", 1));
}

static void a_stranger_who_knows_the_key_fails_the_handshake(void **state)
{
    pleach *ana = found_group("ana");
    node *server = start_node(ana, ANY_PORT, NULL);
    raw_client *eve = raw_connect(found_group("eve"), ana, port_of(server), NULL);
    (void)state;
    EVENTUALLY(raw_saw(eve, ZMQ_EVENT_HANDSHAKE_FAILED_AUTH));
    EVENTUALLY(events(server, PLEACH_NET_REFUSED, PLEACH_EREFUSED, "127.0.0.1 the caller is not"));
    assert_false(raw_saw(eve, ZMQ_EVENT_HANDSHAKE_SUCCEEDED));
    raw_listen(eve);
    assert_int_equal(eve->received, 0);
}

/* Eve has a member's every word, but the session goes by the key that made the handshake. */
static void while_an_invitation_is_open_a_stranger_gets_only_a_refusal(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    pl_bytes hello;
    (void)state;
    set_noise(ana, "secret", 4096);
    invite(ana, NULL, 0);
    raw_client *member = raw_connect(ben, ana, port_of(server), NULL);
    raw_client *eve = raw_connect(found_group("eve"), ana, port_of(server), NULL);
    assert_true(pl_session_next(&hello, member->session, member->loop->now));
    raw_send(eve, hello.data, hello.size);
    EVENTUALLY(events(server, PLEACH_NET_REFUSED, PLEACH_EREFUSED, "member"));

    /* Asking again is ignored, and later commits pass her by. */
    raw_send(eve, hello.data, hello.size);
    set_noise(ana, "later", 4096);
    OK(pleach_sync(ben, peer_of(server), NULL));
    stop_node(server);
    EVENTUALLY(raw_saw(eve, ZMQ_EVENT_DISCONNECTED));
    raw_listen(eve);
    assert_int_equal(eve->received, 1);
    assert_in_range(eve->received_bytes, 1, REFUSAL_SIZE);
    assert_int_equal(connections(server), 1);
}

static void a_recording_of_the_traffic_holds_no_plaintext(void **state)
{
    pleach *ana = found_group("anastasia"), *ben = open_to_join("benedict");
    relay *tap = start_relay(start_node(ana, ANY_PORT, NULL));
    uint8_t down[65536], up[65536], key[PL_CURVE_KEY_SIZE];
    pl_ticket ticket;
    (void)state;
    /* Random values, which compression would leave legible. */
    randombytes_buf(down, sizeof down);
    randombytes_buf(up, sizeof up);
    OK(pleach_register_set(ana, "the-gate-code", pleach_bytes(down, sizeof down)));
    const char *text = invite(ana, relay_address(tap), 0);
    OK(pleach_join(ben, text, NULL));
    OK(pleach_register_set(ben, "the-safe-code", pleach_bytes(up, sizeof up)));
    OK(pleach_sync(ben, NULL, NULL));

    /* The data did cross here, and the search finds what is in the clear: the mechanism's name. */
    assert_true(same_state(ana, ben));
    assert_true(relayed_bytes(tap) > sizeof down + sizeof up);
    assert_true(recording_holds(tap, "CURVE", 5));

    for (size_t at = 0; at < sizeof down; at += 512) {
        assert_false(recording_holds(tap, down + at, 12));
        assert_false(recording_holds(tap, up + at, 12));
    }
    const char *const words[] = {"anastasia", "benedict", "the-gate-code", "the-safe-code"};
    for (size_t i = 0; i < PL_COUNT(words); i++)
        assert_false(recording_holds(tap, words[i], strlen(words[i])));
    OK(pl_ticket_decode(&ticket, text));
    curve_key_of(key, ben);
    assert_false(recording_holds(tap, ticket.invitation.secret, PL_SECRET_SIZE));
    assert_false(recording_holds(tap, ticket.invitation.group, PLEACH_HASH_SIZE));
    assert_false(recording_holds(tap, ticket.inviter.key, PL_CURVE_KEY_SIZE));
    assert_false(recording_holds(tap, key, sizeof key));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(a_newcomer_joins_with_a_ticket_and_then_syncs_by_name),
        NET_STORY(a_used_ticket_is_refused),
        NET_STORY(an_expired_ticket_is_refused),
        NET_STORY(of_two_who_race_for_a_ticket_one_gets_in),
        NET_STORY(a_name_that_is_taken_leaves_the_ticket_unused),
        NET_STORY(a_store_of_another_group_cannot_use_a_ticket),
        NET_STORY(an_interrupted_join_resumes_by_join_or_by_sync),
        NET_STORY(a_stranger_who_knows_the_key_fails_the_handshake),
        NET_STORY(while_an_invitation_is_open_a_stranger_gets_only_a_refusal),
        NET_STORY(a_recording_of_the_traffic_holds_no_plaintext),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
