/* Host names and IPv6. Names under .test are answered here, so no query leaves the machine. */
#include "tests/support/net_tcp.h"

#include <dlfcn.h>
#include <netdb.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>

typedef int resolver(const char *, const char *, const struct addrinfo *, struct addrinfo **);

static resolver *system_resolver;
static atomic_bool has_moved, slow_name_may_resolve;
static atomic_int slow_lookups;

/* Nothing listens at the first, and the peer at the last. */
static int resolve_to_several(const struct addrinfo *hints, struct addrinfo **out)
{
    const char *const ips[] = {"127.0.0.3", "127.0.0.2", "127.0.0.1"};
    for (size_t i = 0; i < 3; i++, out = &(*out)->ai_next)
        if (system_resolver(ips[i], NULL, hints, out) != 0) return EAI_FAIL;
    return 0;
}

static int resolve_for_tests(const char *host, const char *service, const struct addrinfo *hints,
                             struct addrinfo **out)
{
    if (!host || !strstr(host, ".test")) return system_resolver(host, service, hints, out);
    if (strcmp(host, "several.test") == 0) return resolve_to_several(hints, out);
    if (strcmp(host, "moving.test") == 0)
        return system_resolver(has_moved ? "127.0.0.1" : "127.0.0.2", service, hints, out);
    if (strcmp(host, "slow.test") != 0) return EAI_NONAME;
    slow_lookups++;
    while (!slow_name_may_resolve)
        (void)poll(NULL, 0, 2);
    return system_resolver("127.0.0.1", service, hints, out);
}

/* NOLINTNEXTLINE(readability-redundant-declaration): this one takes the C library's place. */
resolver getaddrinfo __attribute__((alias("resolve_for_tests")));

static void sync_over(pleach *ana, pleach *ben, const char *host, node *server)
{
    OK(pleach_counter_add(ana, "visits", 1));
    OK(pleach_sync(ben, text_of("ana@%s:%s", host, port_of(server)), NULL));
    assert_true(same_state(ana, ben));
}

static void localhost_works_for_listening_dialling_and_tickets(void **state)
{
    pleach *ana = found_group("ana"), *ben = open_to_join("ben");
    node *server = start_node(ana, "localhost:0", NULL);
    (void)state;
    OK(pleach_join(ben, invite(ana, NULL, 0), NULL));
    assert_string_equal(remembered_address(ben, "ana"), text_of("localhost:%s", port_of(server)));
    sync_over(ana, ben, "127.0.0.1", server);
}

static void every_address_of_a_name_is_tried(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    pleach_sync_options brief = {sizeof brief, NULL, NULL, 2000};
    (void)state;
    silent_address("127.0.0.2", port_of(server));
    OK(pleach_sync(ben, text_of("ana@several.test:%s", port_of(server)), &brief));
}

static void a_name_is_listened_on_at_every_address(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, "several.test:0", NULL);
    (void)state;
    sync_over(ana, ben, "127.0.0.1", server);
    sync_over(ana, ben, "127.0.0.3", server);
}

static void a_name_that_does_not_resolve_is_named_as_such(void **state)
{
    pleach *ben = clone_peer(found_group("ana"), "ben");
    pleach_net_options options = {.size = sizeof options, .listen = "missing.test:0"};
    pleach_net *net;
    (void)state;
    FAILS(pleach_sync(ben, "ana@missing.test:7000", NULL), PLEACH_EUNREACHABLE,
          "ana at missing.test:7000: the host name does not resolve");
    FAILS(pleach_net_start(&net, ben, &options), PLEACH_EIO, "does not resolve");
}

static void a_name_is_looked_up_again_for_each_dial(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, ANY_PORT, NULL);
    node *client = start_node(ben, NULL, text_of("ana@moving.test:%s", port_of(server)));
    (void)state;
    EVENTUALLY(events(client, PLEACH_NET_FAILED, PLEACH_EUNREACHABLE, "connection refused"));
    has_moved = true;
    EVENTUALLY(connections(client) == 1);
}

static void a_slow_look_up_holds_up_nothing_else(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    const char *slow = text_of("ana@slow.test:%s", port_of(start_node(ana, ANY_PORT, NULL)));
    node *client = start_node(cy, NULL, slow);
    pleach_sync_options brief = {sizeof brief, NULL, NULL, 100};
    (void)state;
    EVENTUALLY(slow_lookups == 1);
    pull(ben, ana);
    OK(pleach_net_dial(net_of(client), peer_of(start_node(ben, ANY_PORT, NULL))));
    OK(pleach_counter_add(ben, "visits", 1));
    EVENTUALLY(counter(cy, "visits") == 1);
    FAILS(pleach_sync(ben, slow, &brief), PLEACH_EUNREACHABLE, "does not resolve (no answer");

    slow_name_may_resolve = true;
    EVENTUALLY(counter(ana, "visits") == 1);
}

static void ipv6_works(void **state)
{
    (void)state;
    if (!has_ipv6_loopback()) skip();
    pleach *ana = found_group("ana"), *ben = open_to_join("ben");
    node *server = start_node(ana, "[::1]:0", NULL);
    assert_string_equal(address_of(server), text_of("[::1]:%s", port_of(server)));
    OK(pleach_join(ben, invite(ana, NULL, 0), NULL));
    sync_over(ana, ben, "[::1]", server);
    EVENTUALLY(events(server, PLEACH_NET_CONNECTED, PLEACH_OK, "ben ::1") == 2);
}

static void every_interface_means_both_families(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    node *server = start_node(ana, "*:0", NULL);
    (void)state;
    sync_over(ana, ben, "127.0.0.1", server);
    EVENTUALLY(events(server, PLEACH_NET_CONNECTED, PLEACH_OK, "ben 127.0.0.1"));
    if (has_ipv6_loopback()) sync_over(ana, ben, "[::1]", server);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(localhost_works_for_listening_dialling_and_tickets),
        NET_STORY(every_address_of_a_name_is_tried),
        NET_STORY(a_name_is_listened_on_at_every_address),
        NET_STORY(a_name_that_does_not_resolve_is_named_as_such),
        NET_STORY(a_name_is_looked_up_again_for_each_dial),
        NET_STORY(a_slow_look_up_holds_up_nothing_else),
        NET_STORY(ipv6_works),
        NET_STORY(every_interface_means_both_families),
    };
    void *found = dlsym(RTLD_NEXT, "getaddrinfo");
    memcpy((void *)&system_resolver, (const void *)&found, sizeof found);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
