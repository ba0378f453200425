/* Who is connected, who is online, and what is remembered of it. */
#include "engine/commit/clock.h"
#include "engine/store/store.h"
#include "engine/sync/hub.h"
#include "engine/sync/session.h"
#include "tests/support/net_node.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define RING 6
#define HOUR ((int64_t)3600 * 1000000)

/* Without its strings. */
static pleach_member seen_by(pleach *store, const char *name)
{
    pleach_info *info;
    pleach_member found = {0};
    OK(pleach_info_get(&info, store));
    for (size_t i = 0; i < info->member_count; i++)
        if (strcmp(info->members[i]->name, name) == 0) found = *info->members[i];
    assert_non_null(found.name);
    pleach_info_free(info);
    found.name = found.address = NULL;
    return found;
}

static void a_peer_behind_another_is_online_but_not_connected(void **state)
{
    pleach *hub = found_group("hub"), *ana = clone_peer(hub, "ana"), *ben = clone_peer(hub, "ben");
    (void)state;
    settle((pleach *[]){hub, ana, ben}, 3);
    assert_false(seen_by(ana, "ana").online);
    node *middle = start_node(hub, ANY_PORT, NULL);
    node *own = start_node(ana, NULL, peer_of(middle));
    EVENTUALLY(connections(own) == 1);
    assert_true(seen_by(ana, "ana").online && !seen_by(ana, "ana").connected);
    assert_true(seen_by(ana, "hub").connected && seen_by(ana, "hub").online);
    assert_false(seen_by(ana, "ben").online);
    assert_int_equal(seen_by(ana, "ben").last_seen, 0);

    node *far = start_node(ben, NULL, peer_of(middle));
    EVENTUALLY(seen_by(ana, "ben").online && seen_by(ben, "ana").online);
    assert_false(seen_by(ana, "ben").connected);

    uint64_t before = pl_wall_clock();
    stop_node(far);
    EVENTUALLY(!seen_by(ana, "ben").online);
    stop_node(own);
    close_peer(ana);
    ana = open_peer("ana", NULL);
    assert_false(seen_by(ana, "hub").online || seen_by(ana, "ana").online);
    assert_in_range(seen_by(ana, "ben").last_seen, before, pl_wall_clock());
}

static void a_one_off_sync_is_remembered_and_the_lag_is_counted(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    uint64_t before = pl_wall_clock();
    (void)state;
    OK(pleach_sync(ben, peer_of(server), NULL));
    EVENTUALLY(!seen_by(ana, "ben").online);
    assert_in_range(seen_by(ana, "ben").last_seen, before, pl_wall_clock());
    assert_in_range(seen_by(ben, "ana").last_seen, before, pl_wall_clock());
    assert_false(seen_by(ben, "ana").online);

    assert_int_equal(seen_by(ana, "ben").behind, 0);
    play(ana, "add n 1; add n 1; add n 1");
    assert_int_equal(seen_by(ana, "ben").behind, 3);
    assert_int_equal(seen_by(ana, "ana").behind, 0);
}

/* Instances joined by sessions in memory, on a virtual clock. */
typedef struct world {
    pleach *stores[RING];
    pl_hub *hubs[RING];
    int64_t skews[RING];
    pl_session *sessions[RING][RING];
    uint64_t now;
} world;

static world the_world;
static size_t speaker;

static uint64_t clock_of_speaker(void)
{
    return (uint64_t)(500000 * HOUR + the_world.skews[speaker]) + the_world.now * 1000;
}

static void cut(world *w, size_t a, size_t b)
{
    pl_session_free(w->sessions[a][b]);
    pl_session_free(w->sessions[b][a]);
    w->sessions[a][b] = w->sessions[b][a] = NULL;
}

static void end_world(void *thing)
{
    world *w = thing;
    for (size_t a = 0; a < RING; a++) {
        for (size_t b = 0; b < RING; b++)
            cut(w, a, b);
        pl_hub_free(w->hubs[a]);
    }
    pl_wall_clock_replace(NULL);
}

static world *make_world(void)
{
    world *w = &the_world;
    *w = (world){.stores = {found_group("0")}};
    for (size_t i = 1; i < RING; i++)
        w->stores[i] = clone_peer(w->stores[0], text_of("%zu", i));
    settle(w->stores, RING);
    at_story_end(end_world, w);
    pl_wall_clock_replace(clock_of_speaker);
    for (size_t i = 0; i < RING; i++) {
        OK(pl_hub_new(&w->hubs[i], w->stores[i]));
        OK(pl_hub_track_presence(w->hubs[i], true));
    }
    return w;
}

static void join(world *w, size_t a, size_t b)
{
    pl_session_options caller = {.peer_key = pl_store_identity(w->stores[b]->store)->curve_key,
                                 .dialled = true};
    pl_session_options called = {.peer_key = pl_store_identity(w->stores[a]->store)->curve_key};
    OK(pl_session_new(&w->sessions[a][b], w->hubs[a], &caller, w->now));
    OK(pl_session_new(&w->sessions[b][a], w->hubs[b], &called, w->now));
}

static size_t exchange_once(world *w)
{
    size_t messages = 0;
    pl_bytes message;
    for (size_t a = 0; a < RING; a++)
        for (size_t b = 0; b < RING; b++) {
            speaker = a;
            if (!w->sessions[a][b] || !pl_session_next(&message, w->sessions[a][b], w->now))
                continue;
            speaker = b;
            pl_session_receive(w->sessions[b][a], message, w->now);
            assert_false(pl_session_state_of(w->sessions[b][a])->ended);
            messages++;
        }
    return messages;
}

/* Counts the messages until all is quiet. */
static size_t let_pass(world *w, uint64_t milliseconds)
{
    size_t total = 0;
    w->now += milliseconds;
    for (size_t messages; (messages = exchange_once(w));)
        assert_in_range(total += messages, 0, 2000);
    return total;
}

static void expect_true_reach(world *w)
{
    for (size_t a = 0; a < RING; a++) {
        bool reached[RING] = {false};
        reached[a] = true;
        for (size_t step = 0; step < (size_t)RING * RING * RING; step++)
            if (reached[step / RING % RING] && w->sessions[step / RING % RING][step % RING])
                reached[step % RING] = true;
        for (size_t b = 0; b < RING; b++) {
            pleach_member member = seen_by(w->stores[a], (char[]){(char)('0' + b), '\0'});
            assert_int_equal(member.online, reached[b]);
            assert_int_equal(member.connected, w->sessions[a][b] != NULL);
        }
    }
}

static void a_ring_forgets_a_member_at_once_and_then_only_pings(void **state)
{
    world *w = make_world();
    uint64_t revisions[RING];
    (void)state;
    for (size_t i = 0; i < RING - 1; i++)
        join(w, i, (i + 1) % (RING - 1));
    join(w, RING - 1, 0);
    let_pass(w, 0);
    let_pass(w, PL_PING_MS);
    expect_true_reach(w);
    for (size_t i = 0; i < RING; i++)
        revisions[i] = pl_kv_last_txn_id(pl_store_kv(w->stores[i]->store));

    cut(w, RING - 1, 0);
    assert_in_range(let_pass(w, 0), RING - 2, 2 * RING);
    expect_true_reach(w);
    for (int i = 0; i < 30; i++)
        assert_int_equal(let_pass(w, PL_PING_MS), 2 * (RING - 1));
    for (size_t i = 0; i < RING; i++)
        assert_int_equal(pl_kv_last_txn_id(pl_store_kv(w->stores[i]->store)), revisions[i]);
}

static void reach_is_right_whatever_links_come_and_go(void **state)
{
    world *w = make_world();
    uint64_t random = test_seed();
    (void)state;
    for (int step = 0; step < 600; step++) {
        size_t a = random_below(&random, RING), b = random_below(&random, RING);
        if (w->sessions[a][b])
            cut(w, a, b);
        else if (a != b && random_below(&random, 2))
            join(w, a, b);
        if (random_below(&random, 3)) {
            exchange_once(w); /* The next change overtakes the news of this one. */
        } else {
            let_pass(w, PL_PING_MS);
            expect_true_reach(w);
        }
    }
}

static void clock_skew_is_measured_followed_and_kept(void **state)
{
    world *w = make_world();
    (void)state;
    w->skews[1] = HOUR;
    join(w, 0, 1);
    let_pass(w, 0);
    assert_int_equal(seen_by(w->stores[0], "1").clock_skew, HOUR);
    assert_int_equal(seen_by(w->stores[1], "0").clock_skew, -HOUR);

    w->skews[1] = -2 * HOUR;
    let_pass(w, PL_PING_MS);
    let_pass(w, PL_PING_MS);
    speaker = 0;
    uint64_t last_word = clock_of_speaker();
    w->now += PL_SILENCE_MS;
    cut(w, 0, 1);
    assert_int_equal(seen_by(w->stores[0], "1").clock_skew, -2 * HOUR);
    assert_int_equal(seen_by(w->stores[0], "1").last_seen, last_word);
}

static void serve_until_killed(int ready)
{
    pleach *store;
    pleach_net *net;
    if (pleach_open(&store, "ana", NULL) == PLEACH_OK &&
        pleach_net_start(&net, store, NULL) == PLEACH_OK && write(ready, "", 1) == 1)
        sleep(120);
    _exit(1);
}

static void presence_ends_with_a_process_that_is_killed(void **state)
{
    int ready[2];
    char byte;
    (void)state;
    close_peer(found_group("ana"));
    assert_int_equal(pipe(ready), 0);
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) serve_until_killed(ready[1]);
    close(ready[1]);
    assert_int_equal(read(ready[0], &byte, 1), 1);
    close(ready[0]);

    pleach *ana = open_peer("ana", NULL);
    bool was_online = seen_by(ana, "ana").online;
    assert_int_equal(kill(child, SIGKILL), 0);
    assert_int_equal(waitpid(child, NULL, 0), child);
    assert_true(was_online);
    assert_false(seen_by(ana, "ana").online);
    assert_int_not_equal(seen_by(ana, "ana").last_seen, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(presence_ends_with_a_process_that_is_killed),
        NET_STORY(a_peer_behind_another_is_online_but_not_connected),
        NET_STORY(a_one_off_sync_is_remembered_and_the_lag_is_counted),
        NET_STORY(a_ring_forgets_a_member_at_once_and_then_only_pings),
        NET_STORY(reach_is_right_whatever_links_come_and_go),
        NET_STORY(clock_skew_is_measured_followed_and_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
