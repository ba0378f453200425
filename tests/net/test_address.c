#include "net/connection/dialler.h"
#include "net/io/address.h"
#include "tests/support/net_node.h"

static void addresses_survive_parsing_and_formatting(void **state)
{
    const char *const good[] = {"example.org:7000", "a-b_c.local.:1",     "127.0.0.1:65535",
                                "[::1]:80",         "[fe80::1%eth0]:443", "[::ffff:1.2.3.4]:9"};
    (void)state;
    for (size_t i = 0; i < PL_COUNT(good); i++) {
        pl_address address;
        char text[PL_MAX_ADDRESS_SIZE + 1];
        OK(pl_address_parse(&address, good[i], PL_TO_DIAL));
        pl_address_format(text, &address);
        assert_string_equal(text, good[i]);
    }
}

static void a_bad_address_is_refused_with_its_fault(void **state)
{
    const char *const bad[][2] = {
        {"", "no port"},
        {"host", "no port"},
        {"[::1]", "no port"},
        {":80", "no host"},
        {"[]:80", "no host"},
        {"host:", "up to 65535"},
        {"host:65536", "up to 65535"},
        {"host:99999999999999999999999", "up to 65535"},
        {"host:-1", "up to 65535"},
        {"host:80 ", "up to 65535"},
        {"::1:80", "in brackets"},
        {"[host]:80", "must hold an IPv6"},
        {"[fe80::1%]:80", "must hold an IPv6"},
        {"two words:80", "neither a name"},
        /* ZeroMQ would give each of these a meaning of its own. */
        {"host:*", "up to 65535"},
        {"tcp://host:80", "neither a name"},
        {"ipc:///tmp/socket:80", "neither a name"},
        {"eth0:0;host:80", "neither a name"},
        {"[::1%lo;host]:80", "must hold an IPv6"},
    };
    pl_address address;
    (void)state;
    for (size_t i = 0; i < PL_COUNT(bad); i++) {
        FAILS(pl_address_parse(&address, bad[i][0], PL_TO_DIAL), PLEACH_EINVAL, bad[i][1]);
        FAILS(pl_address_parse(&address, bad[i][0], PL_TO_LISTEN), PLEACH_EINVAL, bad[i][1]);
    }
    OK(pl_address_parse(&address, text_of("%0253d:65535", 0), PL_TO_DIAL));
    FAILS(pl_address_parse(&address, text_of("%0254d:1", 0), PL_TO_DIAL), PLEACH_EINVAL, "long");
}

static void wildcards_are_only_for_listening(void **state)
{
    pl_address address;
    (void)state;
    OK(pl_address_parse(&address, "*:0", PL_TO_LISTEN));
    FAILS(pl_address_parse(&address, "*:1", PL_TO_DIAL), PLEACH_EINVAL, "only for listening");
    FAILS(pl_address_parse(&address, "a:0", PL_TO_DIAL), PLEACH_EINVAL, "only for listening");
}

static void a_peer_is_a_name_with_or_without_an_address(void **state)
{
    pl_named_address named;
    (void)state;
    OK(pl_named_address_parse(&named, "ana@[::1]:0080"));
    assert_string_equal(named.member, "ana");
    assert_string_equal(named.address, "[::1]:80");
    OK(pl_named_address_parse(&named, "ana"));
    assert_string_equal(named.address, "");
    FAILS(pl_named_address_parse(&named, "@host:1"), PLEACH_EINVAL, "name is missing");
    FAILS(pl_named_address_parse(&named, "ana@"), PLEACH_EINVAL, "no port");
    FAILS(pl_named_address_parse(&named, text_of("%065d@a:1", 0)), PLEACH_EINVAL, "too long");
}

static void the_back_off_doubles_up_to_a_limit_with_jitter(void **state)
{
    const unsigned steps[][2] = {{1, 100}, {2, 200}, {7, 6400}, {8, 10000}, {UINT32_MAX, 10000}};
    (void)state;
    for (size_t i = 0; i < PL_COUNT(steps); i++) {
        uint64_t first = pl_back_off_ms(steps[i][0]);
        bool varies = false;
        for (int draw = 0; draw < 100; draw++) {
            uint64_t wait = pl_back_off_ms(steps[i][0]);
            assert_in_range(wait, steps[i][1] / 2, steps[i][1]);
            varies |= wait != first;
        }
        assert_true(varies);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(addresses_survive_parsing_and_formatting),
        NET_STORY(a_bad_address_is_refused_with_its_fault),
        NET_STORY(wildcards_are_only_for_listening),
        NET_STORY(a_peer_is_a_name_with_or_without_an_address),
        NET_STORY(the_back_off_doubles_up_to_a_limit_with_jitter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
