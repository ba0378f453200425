/* What a beacon gives away, and to whom. Nothing here touches a network. */
#include "engine/store/store.h"
#include "net/discovery/beacon.h"
#include "tests/support/support.h"

#define HERE pl_bytes_of((const uint8_t[]){192, 0, 2, 1}, 4)
#define ELSEWHERE pl_bytes_of((const uint8_t[]){192, 0, 2, 9}, 4)

static pl_beacon_keys keys_of(pleach *own, pleach *other)
{
    pl_beacon_keys keys;
    assert_true(pl_beacon_keys_derive(&keys, own, pl_store_identity(other->store)->curve_key));
    return keys;
}

static pl_beacon beacon_for(const pl_beacon_keys *keys, size_t slot)
{
    pl_beacon beacon;
    pl_beacon_start(&beacon);
    pl_beacon_fill(&beacon, slot, keys, HERE, (pl_announcement){77, 7000});
    return beacon;
}

static void only_the_member_that_is_called_can_open_it_and_only_from_its_source(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    pl_beacon_keys at_ana = keys_of(ana, ben), at_ben = keys_of(ben, ana), at_cy = keys_of(cy, ana);
    pl_announcement heard;
    (void)state;
    for (size_t slot = 0; slot < PL_BEACON_SLOTS; slot++) {
        pl_beacon beacon = beacon_for(&at_ana, slot);
        assert_true(pl_beacon_open(&heard, &beacon, &at_ben, HERE));
        assert_true(heard.stamp == 77 && heard.port == 7000);
        assert_false(pl_beacon_open(&heard, &beacon, &at_ben, ELSEWHERE));
        assert_false(pl_beacon_open(&heard, &beacon, &at_cy, HERE));
        assert_false(pl_beacon_open(&heard, &beacon, &at_ana, HERE));
        beacon.slots[slot][slot] ^= 1;
        assert_false(pl_beacon_open(&heard, &beacon, &at_ben, HERE));
    }
}

static void no_bit_stays_the_same_between_beacons_that_say_the_same(void **state)
{
    pleach *ana = found_group("ana");
    pl_beacon_keys keys = keys_of(ana, clone_peer(ana, "ben"));
    uint8_t was_set[sizeof(pl_beacon)] = {0}, was_clear[sizeof(pl_beacon)] = {0};
    (void)state;
    for (int round = 0; round < 128; round++) {
        pl_beacon beacon = beacon_for(&keys, 0);
        for (size_t i = 0; i < sizeof beacon; i++) {
            was_set[i] |= ((const uint8_t *)&beacon)[i];
            was_clear[i] |= (uint8_t) ~((const uint8_t *)&beacon)[i];
        }
    }
    for (size_t i = 0; i < sizeof was_set; i++)
        assert_int_equal(was_set[i] & was_clear[i], 0xff);
}

static void a_replay_is_stale_but_a_clock_that_was_put_back_recovers(void **state)
{
    pl_freshness heard = {0};
    (void)state;
    assert_true(pl_beacon_is_fresh(&heard, 500, 1000));
    assert_true(pl_beacon_is_fresh(&heard, 600, 2000));
    assert_false(pl_beacon_is_fresh(&heard, 600, 3000));
    assert_false(pl_beacon_is_fresh(&heard, 500, 3000));
    assert_true(pl_beacon_is_fresh(&heard, 7, 2000 + PL_STAMP_BINDS_MS));
    assert_true(pl_beacon_is_fresh(&heard, 8, 2001 + PL_STAMP_BINDS_MS));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(only_the_member_that_is_called_can_open_it_and_only_from_its_source),
        STORY(no_bit_stays_the_same_between_beacons_that_say_the_same),
        cmocka_unit_test(a_replay_is_stale_but_a_clock_that_was_put_back_recovers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
