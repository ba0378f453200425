/* A network that runs out of descriptors, threads or memory, where libzmq would abort or spin. */
#include "tests/support/children.h"
#include "tests/support/net_tcp.h"
#include "tests/support/resources.h"

#include "storage/base/error.h"

#include <arpa/inet.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static char at_ana[64];
static pleach *ben;
static size_t room;

static void serve_until_killed(void)
{
    start_node(open_peer("ana", NULL), at_ana + strlen("ana@"), NULL);
    alarm(600);
    (void)pause();
}

static void kill_child(void *child)
{
    assert_int_equal(kill(*(pid_t *)child, SIGKILL), 0);
    (void)await_child(*(pid_t *)child);
}

/* In a process of its own, as a child of one with threads would inherit their stacks and arenas. */
static void serve_ana_to_ben(size_t bytes)
{
    static pid_t server;
    pleach *ana = found_group("ana");
    close_peer(clone_peer(ana, "ben"));
    set_noise(ana, "film", bytes);
    close_peer(ana);
    (void)snprintf(at_ana, sizeof at_ana, "ana@%s", reserved_address());
    server = start_child(serve_until_killed);
    at_story_end(kill_child, &server);
}

static void open_ben(void)
{
    char *ticket = NULL;
    pleach *ana = open_peer("ana", NULL);
    EVENTUALLY(pleach_invite(&ticket, ana, NULL) == PLEACH_OK); /* So it is listening. */
    pleach_free(ticket);
    close_peer(ana);
    ben = open_peer("ben", NULL);
}

/* A one-off sync beside a running listener, which looks up a name. */
static pleach_status use_the_network(void)
{
    pleach_net *net = NULL;
    pleach_net_options options = PLEACH_NET_OPTIONS_INIT;
    pl_failure failure;
    options.listen = "localhost:0";
    pleach_status rc = pleach_net_start(&net, ben, &options);
    pl_failure_keep(&failure, rc == PLEACH_OK ? pleach_sync(ben, at_ana, NULL) : rc);
    pleach_net_stop(net);
    return pl_failure_raise(&failure);
}

static void try_each_limit_on_descriptors(void)
{
    open_ben();
    OK(use_the_network()); /* The store keeps some from then on. */
    size_t before = count_descriptors("");
    pleach_status rc = PLEACH_EIO;
    for (rlim_t limit = 3; rc != PLEACH_OK; limit++) {
        assert_true(limit < before + 64);
        OK(pleach_peer_forget(ben, "ana")); /* Or the listener would dial too. */
        set_limit(RLIMIT_NOFILE, limit);
        rc = use_the_network();
        if (rc != PLEACH_OK) FAILS(rc, rc, "Too many open files");
        set_limit(RLIMIT_NOFILE, before + 64);
        assert_int_equal(count_descriptors(""), before);
        OK(use_the_network());
    }
}

static void running_out_of_descriptors_is_an_error(void **state)
{
    (void)state;
    serve_ana_to_ben(1);
    run_in_child(try_each_limit_on_descriptors);
}

/* Room for so many stacks is room for so many threads, also for root. */
static void try_each_limit_on_threads(void)
{
    const size_t stack_size = 1024 * MIB;
    size_t threads = 0;
    set_stack_size(stack_size);
    limit_address_space(stack_size / 2);
    open_ben();
    for (pleach_status rc = PLEACH_EIO; rc != PLEACH_OK; threads++) {
        assert_true(threads < 12);
        limit_address_space(threads * stack_size + stack_size * 7 / 8);
        rc = use_the_network();
        if (rc != PLEACH_OK) FAILS(rc, PLEACH_EIO, "cannot start a thread");
    }
    assert_true(threads > 5);
}

static void running_out_of_threads_is_an_error(void **state)
{
    (void)state;
    skip_under_sanitizer();
    serve_ana_to_ben(1);
    run_in_child(try_each_limit_on_threads);
}

static void sync_in_little_room(void)
{
    set_stack_size(MIB / 4);
    limit_address_space(256 * MIB);
    open_ben();
    limit_address_space(address_space_in_use() + room);
    pleach_status rc = use_the_network();
    if (rc != PLEACH_OK && rc != PLEACH_ENOMEM && !strstr(pleach_message(rc), "start a thread"))
        FAILS(rc, rc, "memory");
    _exit(rc != PLEACH_OK);
}

static void running_out_of_memory_is_an_error(void **state)
{
    int status = 1;
    (void)state;
    skip_under_sanitizer();
    serve_ana_to_ben(2 * MIB);
    for (room = 0; status != 0; room += MIB / 4) {
        assert_true(room < 64 * MIB);
        status = await_child(start_child(sync_in_little_room));
        assert_true(WIFEXITED(status));
    }
    assert_true(room > 4 * MIB);
    expect_noise(open_peer("ben", NULL), "film", 2 * MIB);
}

static bool take_most_memory(const pleach_progress *progress, void *has_taken)
{
    if (progress->bytes_received < MIB || *(bool *)has_taken) return true;
    limit_address_space(address_space_in_use() + 12 * MIB);
    return *(bool *)has_taken = true;
}

static void run_short_during_a_transfer(void)
{
    bool has_taken = false;
    pleach_sync_options options = {sizeof options, take_most_memory, &has_taken, 0};
    limit_address_space(1024 * MIB);
    open_ben();
    FAILS(pleach_sync(ben, at_ana, &options), PLEACH_ENOMEM, "cannot go on: out of memory");
    limit_address_space(1024 * MIB);
    OK(pleach_sync(ben, at_ana, NULL));
    expect_noise(ben, "film", 16 * MIB);
}

static void a_transfer_stops_while_libzmq_still_has_memory(void **state)
{
    (void)state;
    skip_under_sanitizer();
    serve_ana_to_ben(16 * MIB);
    run_in_child(run_short_during_a_transfer);
}

/* libzmq spins for as long as a connection waits that it cannot accept. */
static void call_a_listener_at_its_limit(void)
{
    int callers[3];
    pleach *ana = found_group("ana");
    node *server = start_node(ana, ANY_PORT, NULL);
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)strtoul(port_of(server), NULL, 10)),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    ben = clone_peer(ana, "ben");
    for (size_t i = 0; i < 3; i++)
        callers[i] = socket(AF_INET, SOCK_STREAM, 0);
    set_limit(RLIMIT_NOFILE, 3);
    for (size_t i = 0; i < 3; i++) {
        char byte;
        assert_int_equal(connect(callers[i], (struct sockaddr *)&address, sizeof address), 0);
        EVENTUALLY(recv(callers[i], &byte, 1, MSG_DONTWAIT) == 0);
    }
    EVENTUALLY(events(server, PLEACH_NET_REFUSED, PLEACH_EIO, "connections: Too many open files"));
    set_limit(RLIMIT_NOFILE, 256);
    OK(pleach_sync(ben, peer_of(server), NULL));
}

static void a_listener_at_its_limit_turns_callers_away_and_says_so(void **state)
{
    (void)state;
    run_in_child(call_a_listener_at_its_limit);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(running_out_of_descriptors_is_an_error),
        NET_STORY(running_out_of_threads_is_an_error),
        NET_STORY(running_out_of_memory_is_an_error),
        NET_STORY(a_transfer_stops_while_libzmq_still_has_memory),
        NET_STORY(a_listener_at_its_limit_turns_callers_away_and_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
