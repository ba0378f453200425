/* A network inside an application: its poll loop, its callbacks, its signals, other processes. */
#include "net/io/loop.h"
#include "tests/support/net_tcp.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static void a_manual_network_runs_on_its_descriptor_alone_and_then_sleeps(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    const char *address = reserved_address();
    node *client = start_manual_node(ben, NULL, text_of("ana@%s", address));
    (void)state;
    /* Only a timer can bring the second failure. */
    EVENTUALLY(events(client, PLEACH_NET_FAILED, PLEACH_EUNREACHABLE, "") >= 2);
    node *server = start_manual_node(ana, address, NULL);
    for (int64_t round = 1; round <= 10; round++) {
        OK(pleach_counter_add(round % 2 ? ana : ben, "visits", 1));
        EVENTUALLY(counter(ana, "visits") == round && counter(ben, "visits") == round);
    }
    struct pollfd both[] = {{pleach_net_fd(net_of(client)), POLLIN, 0},
                            {pleach_net_fd(net_of(server)), POLLIN, 0}};
    EVENTUALLY(poll(both, 2, 500) == 0);
}

static void only_a_manual_network_can_be_polled(void **state)
{
    pleach_net *net = net_of(start_node(found_group("ana"), NULL, NULL));
    (void)state;
    assert_int_equal(pleach_net_fd(net), -1);
    FAILS(pleach_net_poll(net, 0), PLEACH_EINVAL, "manual");
}

static void an_address_in_use_cannot_be_listened_on(void **state)
{
    pleach *ana = found_group("ana");
    pleach_net_options options = {.size = sizeof options};
    pleach_net *net;
    (void)state;
    options.listen = address_of(start_node(ana, ANY_PORT, NULL));
    FAILS(pleach_net_start(&net, ana, &options), PLEACH_EIO,
          text_of("cannot listen on %s: Address", options.listen));
    assert_null(net);
}

typedef struct greeter {
    pleach *store;
    pleach_net *net;
    const char *next_peer;
    atomic_bool signals_were_blocked;
} greeter;

static void greet_and_dial_on(const pleach_net_event *event, void *context)
{
    greeter *app = context;
    sigset_t blocked;
    if (event->kind != PLEACH_NET_CONNECTED) return;
    (void)pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    app->signals_were_blocked = sigismember(&blocked, SIGINT) && sigismember(&blocked, SIGTERM);
    (void)pleach_set_add(app->store, "greeted", pleach_string(event->peer));
    (void)pleach_net_dial(app->net, app->next_peer);
}

static void stop_greeter(void *app)
{
    pleach_net_stop(((greeter *)app)->net);
}

static bool was_greeted(pleach *store, const char *name)
{
    bool found;
    OK(pleach_set_contains(&found, store, "greeted", pleach_string(name)));
    return found;
}

static void a_callback_may_call_the_library_on_a_thread_that_takes_no_signals(void **state)
{
    static greeter app;
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    app.store = clone_peer(ana, "cy");
    pull(ben, ana);
    app.next_peer = peer_of(start_node(ben, ANY_PORT, NULL));
    const char *const peers[] = {peer_of(start_node(ana, ANY_PORT, NULL)), NULL};
    pleach_net_options options = {sizeof options,    NULL, peers, false,
                                  greet_and_dial_on, &app, false};
    OK(pleach_net_start(&app.net, app.store, &options));
    at_story_end(stop_greeter, &app);
    EVENTUALLY(was_greeted(ana, "ana") && was_greeted(ana, "ben"));
    assert_true(app.signals_were_blocked);
}

static atomic_bool pestering;
static atomic_int signals_handled;

static void count_signal(int number)
{
    (void)number;
    signals_handled++;
}

static void *pester(void *victim)
{
    for (uint64_t end = patience_ends(); pestering && pl_monotonic_ms() < end; (void)usleep(50))
        (void)pthread_kill(*(pthread_t *)victim, SIGUSR1);
    return NULL;
}

static void signals_do_not_disturb_a_sync(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    const char *peer = peer_of(start_node(ana, ANY_PORT, NULL));
    struct sigaction action = {.sa_handler = count_signal};
    pthread_t self = pthread_self(), pest;
    pleach_status status = PLEACH_OK;
    (void)state;
    set_noise(ana, "photo", 1 << 21);
    assert_int_equal(sigaction(SIGUSR1, &action, NULL), 0);
    pestering = true;
    assert_int_equal(pthread_create(&pest, NULL, pester, &self), 0);
    EVENTUALLY(signals_handled > 0);
    for (int i = 0; i < 20 && status == PLEACH_OK; i++)
        status = pleach_sync(ben, peer, NULL);
    pestering = false;
    assert_int_equal(pthread_join(pest, NULL), 0);
    OK(status);
    assert_true(same_state(ana, ben));
}

/* This program again, as a process of its own: PROGRAM STORE add|sync|join ARGUMENT */
static int act_on_store(char **arguments)
{
    pleach_open_options options = {sizeof options, PLEACH_OPEN_EXISTING, NULL, false, 0, NULL, 0};
    pleach *store = NULL, *newcomer = NULL;
    char *ticket = NULL;
    pleach_status status = pleach_open(&store, arguments[1], &options);
    if (status != PLEACH_OK) goto done;
    if (strcmp(arguments[2], "add") == 0) {
        status = pleach_counter_add(store, arguments[3], 1);
    } else if (strcmp(arguments[2], "sync") == 0) {
        status = pleach_sync(store, arguments[3], NULL);
    } else {
        options.mode = PLEACH_OPEN_TO_JOIN;
        options.name = arguments[3];
        if ((status = pleach_invite(&ticket, store, NULL)) != PLEACH_OK) goto done;
        if ((status = pleach_open(&newcomer, arguments[3], &options)) != PLEACH_OK) goto done;
        status = pleach_join(newcomer, ticket, NULL);
    }
done:
    if (status != PLEACH_OK) (void)fprintf(stderr, "%s\n", pleach_message(status));
    pleach_free(ticket);
    pleach_close(newcomer);
    pleach_close(store);
    return status != PLEACH_OK;
}

static void in_another_process(const char *store, const char *action, const char *argument)
{
    const char *const arguments[] = {"/proc/self/exe", store, action, argument, NULL};
    pid_t child;
    int status;
    assert_int_equal(
        posix_spawn(&child, arguments[0], NULL, NULL, (char *const *)arguments, environ), 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static void writes_by_another_process_are_pushed(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *client = start_node(ben, NULL, peer_of(start_node(ana, ANY_PORT, NULL)));
    (void)state;
    EVENTUALLY(events(client, PLEACH_NET_SYNCED, PLEACH_OK, ""));
    in_another_process("ana", "add", "visits");
    EVENTUALLY(counter(ben, "visits") == 1);
    in_another_process("ben", "add", "visits");
    EVENTUALLY(counter(ana, "visits") == 2);
}

static void an_address_that_another_process_remembers_is_dialled(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *idle = start_node(ben, NULL, NULL);
    (void)state;
    in_another_process("ben", "sync", peer_of(start_node(ana, ANY_PORT, NULL)));
    EVENTUALLY(connections(idle) == 1);
}

static void another_process_invites_to_where_this_one_listens(void **state)
{
    pleach *ana = found_group("ana");
    node *server = start_node(ana, ANY_PORT, NULL);
    (void)state;
    in_another_process("ana", "join", "ben");
    EVENTUALLY(events(server, PLEACH_NET_JOINED, PLEACH_OK, "ben") == 1);
}

int main(int count, char **arguments)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(a_manual_network_runs_on_its_descriptor_alone_and_then_sleeps),
        NET_STORY(only_a_manual_network_can_be_polled),
        NET_STORY(an_address_in_use_cannot_be_listened_on),
        NET_STORY(a_callback_may_call_the_library_on_a_thread_that_takes_no_signals),
        NET_STORY(signals_do_not_disturb_a_sync),
        NET_STORY(writes_by_another_process_are_pushed),
        NET_STORY(an_address_that_another_process_remembers_is_dialled),
        NET_STORY(another_process_invites_to_where_this_one_listens),
    };
    return count == 4 ? act_on_store(arguments) : cmocka_run_group_tests(tests, NULL, NULL);
}
