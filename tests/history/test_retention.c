/* Keeping days of history, on right and wrong clocks. */
#include "engine/commit/clock.h"
#include "storage/base/bytes.h"
#include "tests/support/support.h"

#define HOUR ((uint64_t)3600 * 1000000)
#define TODAY 20500
#define IN_2099 47200

static _Atomic uint64_t now;

static uint64_t test_clock(void)
{
    return now;
}

static void set_clock(uint64_t day, uint64_t hour)
{
    now = (24 * day + hour) * HOUR;
    pl_wall_clock_replace(test_clock);
}

static uint64_t retained_on(pleach *store, uint64_t day)
{
    set_clock(day, 0);
    OK(pleach_gc(NULL, store, NULL));
    return commit_count(store);
}

static pleach *store_that_keeps(unsigned days)
{
    set_clock(TODAY, 23);
    pleach *store = found_group("ana");
    OK(pleach_gc(NULL, store, NULL));
    OK(pleach_keep_history_days(store, days));
    return store;
}

static void each_commit_is_kept_for_its_days(void **state)
{
    (void)state;
    pleach *ana = store_that_keeps(30);
    play(ana, "add n 1; add n 1");
    set_clock(TODAY + 10, 23);
    play(ana, "add n 1");
    assert_int_equal(retained_on(ana, TODAY + 30), 3);
    assert_int_equal(retained_on(ana, TODAY + 31), 1);
    assert_int_equal(retained_on(ana, TODAY + 40), 1);
    assert_int_equal(retained_on(ana, TODAY + 41), 0);
    EXPECT(ana, "n", "3");
    OK(pleach_check(ana));
}

static void days_count_from_the_arrival(void **state)
{
    (void)state;
    pleach *ana = store_that_keeps(5), *ben = clone_peer(ana, "ben");
    play(ben, "add old 1");
    set_clock(IN_2099, 0);
    play(ben, "add future 1");
    set_clock(TODAY + 100, 0);
    settle((pleach *[]){ana, ben}, 2);
    pull(ben, ana);
    assert_int_equal(retained_on(ben, TODAY + 100), 0);
    assert_int_equal(retained_on(ana, TODAY + 105), 2);
    assert_int_equal(retained_on(ana, TODAY + 106), 0);
}

static void the_setting_can_change(void **state)
{
    (void)state;
    pleach_info *info;
    pleach *ana = store_that_keeps(0);
    play(ana, "add n 1");
    set_clock(TODAY + 100, 0);
    OK(pleach_keep_history_days(ana, 2));
    assert_int_equal(retained_on(ana, TODAY + 102), 1);
    OK(pleach_keep_history_days(ana, 7));
    FAILS(pleach_keep_history_days(ana, PLEACH_MAX_HISTORY_DAYS + 1), PLEACH_ELIMIT, "36500");
    OK(pleach_info_get(&info, ana));
    assert_true(info->history_days == 7 && !info->keeps_history);
    pleach_info_free(info);
    assert_int_equal(retained_on(ana, TODAY + 107), 1);
    play(ana, "add n 1");
    OK(pleach_keep_history_days(ana, 3));
    assert_int_equal(retained_on(ana, TODAY + 107), 1);
    OK(pleach_keep_history(ana, false));
    assert_int_equal(retained_on(ana, TODAY + 107), 0);
}

static void a_long_time_is_kept_within_a_64th(void **state)
{
    (void)state;
    pleach *ana = store_that_keeps(640);
    for (uint64_t day = 0; day < 1000; day += 4) {
        set_clock(TODAY + day, 1);
        play(ana, "add n 1");
    }
    assert_in_range(retained_on(ana, TODAY + 1000), 640 / 4, (640 + 12) / 4);
}

static void wrong_clocks_neither_end_the_days_nor_stop_them(void **state)
{
    (void)state;
    static const uint64_t wrong_days[] = {0, TODAY - 200, IN_2099, TODAY - 90};
    pleach *ana = store_that_keeps(10);
    for (uint64_t day = TODAY; day <= TODAY + 10; day++) {
        for (size_t i = 0; i < PL_COUNT(wrong_days); i++) {
            set_clock(wrong_days[i] + day % 7, 1);
            if (day == TODAY) play(ana, "add n 1");
            assert_int_not_equal(retained_on(ana, wrong_days[i]), 0);
        }
        assert_int_equal(retained_on(ana, day), PL_COUNT(wrong_days));
    }
    assert_int_equal(retained_on(ana, TODAY + 11), 0);
}

static void what_came_under_a_wrong_clock_counts_from_its_correction(void **state)
{
    (void)state;
    pleach *ana = store_that_keeps(10);
    play(ana, "add n 1");
    set_clock(0, 1);
    play(ana, "add n 1");
    assert_int_equal(retained_on(ana, TODAY + 50), 1);
    assert_int_equal(retained_on(ana, TODAY + 60), 1);
    assert_int_equal(retained_on(ana, TODAY + 61), 0);
}

static void a_clock_that_stays_far_off_is_taken_for_right(void **state)
{
    (void)state;
    pleach *ana = store_that_keeps(10);
    play(ana, "add n 1");
    assert_int_equal(retained_on(ana, 0), 1);
    assert_int_equal(retained_on(ana, 10), 1);
    assert_int_equal(retained_on(ana, 20), 1);
    assert_int_equal(retained_on(ana, 21), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(each_commit_is_kept_for_its_days),
        STORY(days_count_from_the_arrival),
        STORY(the_setting_can_change),
        STORY(a_long_time_is_kept_within_a_64th),
        STORY(wrong_clocks_neither_end_the_days_nor_stop_them),
        STORY(what_came_under_a_wrong_clock_counts_from_its_correction),
        STORY(a_clock_that_stays_far_off_is_taken_for_right),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
