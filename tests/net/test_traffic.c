/* Signs of life that make no whole message. */
#include "tests/support/support.h"

#include "net/io/traffic.h"

#include <arpa/inet.h>
#include <unistd.h>

static void a_single_byte_is_a_sign_of_life_and_silence_is_none(void **state)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int door = socket(AF_INET, SOCK_STREAM, 0), caller = socket(AF_INET, SOCK_STREAM, 0);
    (void)state;
    assert_int_equal(bind(door, (struct sockaddr *)&address, size) || listen(door, 1) ||
                         getsockname(door, (struct sockaddr *)&address, &size) ||
                         connect(caller, (struct sockaddr *)&address, size),
                     0);
    pl_traffic traffic = {.fd = accept(door, NULL, NULL)};
    const uint64_t hour = 3600000;
    for (uint64_t now = hour; now <= 3 * hour; now += hour) {
        uint64_t before = traffic.last_byte_at;
        char byte;
        pl_traffic_sample(&traffic, now);
        assert_int_equal(traffic.last_byte_at, before);
        assert_int_equal(write(caller, "x", 1), 1);
        assert_int_equal(read(traffic.fd, &byte, 1), 1);
        pl_traffic_sample(&traffic, now);
        assert_in_range(traffic.last_byte_at, now - hour / 2, now);
    }
    assert_int_equal(close(traffic.fd) || close(caller) || close(door), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_single_byte_is_a_sign_of_life_and_silence_is_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
