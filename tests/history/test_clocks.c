/* Wrong clocks, day after day. Each device has a clock of its own, and they sync by sessions. */
#include "engine/commit/ordering_clock.h"
#include "storage/base/bytes.h"
#include "tests/support/world.h"

#include <stdio.h>
#include <stdlib.h>

#define SECOND ((int64_t)1000000)
#define HOUR (3600 * SECOND)
#define DAY (24 * HOUR)
#define YEAR (365 * DAY)
#define START (56 * YEAR)
#define DAYS 6
#define MOST_ENTRIES 256

static device ana, ben, odd, other, late;
static device *const everyone[] = {&ana, &ben, &odd, &other, &late};
static int64_t shown[MOST_ENTRIES], entry_count; /* Each entry's writer's clock. */

static void wait_for(int64_t microseconds)
{
    pass_time((uint64_t)microseconds / 1000);
}

static int64_t read_real_time(void)
{
    (void)at(&ana);
    return (int64_t)pl_wall_clock();
}

static void set_clock(device *one, int64_t error)
{
    one->clock_origin = (uint64_t)(START + error);
}

static void meet(device *one, device *another)
{
    link_devices(one, another);
    world_settle();
    while (link_count())
        link_cut(0);
}

static void join(device *one, const char *name)
{
    *one = (device){.is_joining = true};
    (void)snprintf(one->name, sizeof one->name, "%s", name);
    set_clock(one, 0);
    device_start(one, PLEACH_OPEN_TO_JOIN);
    meet(one, &ana);
}

static void begin(unsigned protocol)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.name = "ana";
    options.protocol = protocol;
    world_begin(1);
    entry_count = 0;
    ana = (device){.name = "ana", .clock_origin = START};
    (void)at(&ana);
    close_peer(open_peer("ana", &options));
    device_start(&ana, PLEACH_OPEN_EXISTING);
    join(&ben, "ben");
    join(&odd, "odd");
    join(&other, "other");
}

static void end(void)
{
    for (size_t i = 0; i < PL_COUNT(everyone); i++) {
        if (!everyone[i]->store) continue;
        OK(pleach_check(at(everyone[i])));
        device_stop(everyone[i]);
    }
}

static void write_entry(const device *one)
{
    pleach *txn;
    assert_true(entry_count < MOST_ENTRIES);
    OK(pleach_begin(&txn, at(one)));
    uint64_t wall = pl_wall_clock();
    shown[entry_count] = (int64_t)(wall < PL_LATEST_CLOCK ? wall : PL_LATEST_CLOCK);
    OK(pleach_log_append(txn, "log", pleach_int(entry_count)));
    OK(pleach_register_set(txn, "register", pleach_int(entry_count++)));
    OK(pleach_commit(txn, NULL));
}

static void expect_near(uint64_t time, int64_t expected)
{
    assert_true(llabs((int64_t)time - expected) <= SECOND);
}

/* The entries from `first` on end the log, as they were written and with their writers' clocks.
 * Returns how far the last one's timestamp is ahead of its clock. */
static int64_t expect_in_order(const device *reader, int64_t first)
{
    pleach_range backwards = PLEACH_RANGE_INIT;
    pleach_iter *entries;
    const pleach_item *entry;
    backwards.reverse = true;
    OK(pleach_log_range(&entries, at(reader), "log", &backwards));
    for (int64_t i = entry_count; i-- > first;) {
        OK(pleach_iter_next(&entry, entries));
        assert_int_equal(entry->value.integer, i);
        expect_near(entry->time, shown[i]);
    }
    pleach_iter_free(entries);
    OK(pleach_register_values(&entries, reader->store, "register"));
    OK(pleach_iter_next(&entry, entries));
    assert_int_equal(entry->value.integer, entry_count - 1);
    expect_near(entry->time, shown[entry_count - 1]);
    int64_t offset = (int64_t)entry->timestamp - (int64_t)entry->time;
    pleach_iter_free(entries);
    return offset;
}

/* Apart from each other, and whoever writes most does not write last. */
static int64_t expect_real_order(device *one, device *another, int64_t pause)
{
    int64_t first = entry_count;
    for (int i = 0; i < 4; i++) {
        wait_for(i ? SECOND / 5 : pause);
        write_entry(i < 3 ? one : another);
    }
    meet(one, another);
    (void)expect_in_order(one, first);
    return expect_in_order(another, first);
}

typedef struct fault {
    int64_t error, others_error; /* Of odd's clock, and of other's. */
    int days;                    /* For how long. */
    bool is_corrected_daily;
    bool tells_uptime;
    int64_t most_offset; /* That the right clocks may come to. */
} fault;

static void write_with_wrong_clocks(const fault *how, int day)
{
    bool is_wrong = day < how->days;
    odd.boot = how->tells_uptime ? (uint64_t)day + 1 : 0;
    set_clock(&odd, is_wrong ? how->error - (how->is_corrected_daily ? day * DAY : 0) : 0);
    set_clock(&other, is_wrong ? how->others_error : 0);
    for (int turn = 0; turn < 2; turn++) {
        int64_t first = entry_count;
        meet(&odd, &ana);
        write_entry(&odd);
        meet(&odd, &other);
        write_entry(&other);
        meet(&other, &ana);
        write_entry(&ana);
        (void)expect_in_order(&ana, first);
        write_entry(&odd);
    }
    if (how->is_corrected_daily) set_clock(&odd, 0);
    write_entry(&odd);
    meet(&odd, &ana);
}

static void live_with(fault how)
{
    begin(2);
    wait_for(HOUR);
    for (int day = 0; day < DAYS; day++) {
        int64_t evening = read_real_time() + DAY;
        write_with_wrong_clocks(&how, day);
        wait_for(HOUR * day); /* Ben hears of it late, at times after two hours are over. */
        meet(&ben, &ana);
        (void)expect_real_order(&ana, &ben, 3 * HOUR);
        int64_t offset = expect_real_order(&ben, &ana, SECOND);
        assert_in_range(offset, 0, how.most_offset);
        if (how.is_corrected_daily || day >= how.days) {
            meet(&odd, &ana);
            (void)expect_real_order(&ana, &odd, HOUR);
        }
        wait_for(evening - read_real_time());
    }
    end();
}

static void one_day_in_2099(void **state)
{
    (void)state;
    live_with((fault){.error = 73 * YEAR, .days = 1});
}

static void one_day_five_years_ahead(void **state)
{
    (void)state;
    live_with((fault){.error = 5 * YEAR, .days = 1, .most_offset = 5 * YEAR});
}

static void always_two_hours_ahead(void **state)
{
    (void)state;
    live_with((fault){.error = 2 * HOUR, .days = DAYS, .most_offset = 2 * HOUR});
}

static void always_two_hours_behind(void **state)
{
    (void)state;
    live_with((fault){.error = -2 * HOUR, .days = DAYS});
}

static void two_that_stay_decades_ahead(void **state)
{
    (void)state;
    live_with((fault){.error = 73 * YEAR, .others_error = 40 * YEAR, .days = DAYS});
}

static void two_that_stay_hours_and_years_ahead(void **state)
{
    (void)state;
    live_with((fault){2 * HOUR, 5 * YEAR, .days = DAYS, .most_offset = 5 * YEAR});
}

static void five_years_ahead_every_morning(void **state)
{
    (void)state;
    live_with((fault){5 * YEAR, .days = DAYS, .is_corrected_daily = true, .most_offset = 5 * YEAR});
}

static void in_1970_every_morning(void **state)
{
    (void)state;
    live_with((fault){.error = -START, .days = DAYS, .is_corrected_daily = true});
}

static void in_1970_every_morning_beside_one_that_is_ahead(void **state)
{
    (void)state;
    live_with((fault){-START, 5 * YEAR, DAYS, .is_corrected_daily = true, .most_offset = 5 * YEAR});
}

static void at_the_date_of_its_firmware_every_morning(void **state)
{
    (void)state;
    live_with((fault){.error = -200 * DAY, .days = DAYS, .is_corrected_daily = true});
}

/* Only the uptime tells such a correction from a pause between writes. */
static void hours_behind_every_morning(void **state)
{
    (void)state;
    live_with((fault){-9 * HOUR, .days = DAYS, .is_corrected_daily = true, .tells_uptime = true});
}

static void at_the_end_of_the_range(void **state)
{
    (void)state;
    live_with((fault){.error = (int64_t)PL_LATEST_CLOCK - START - HOUR, .days = DAYS});
}

static void one_that_has_not_heard_of_2099_is_ordered_too(void **state)
{
    (void)state;
    begin(2);
    set_clock(&odd, 73 * YEAR);
    write_entry(&odd);
    meet(&odd, &ana);
    assert_int_equal(expect_real_order(&ana, &ben, HOUR), 0);
    (void)expect_in_order(&ben, 0);
    end();
}

static void recover_from(int64_t error)
{
    begin(1);
    set_clock(&odd, error);
    write_entry(&odd);
    set_clock(&odd, 0);
    for (size_t i = 0; i < 6; i++)
        meet(everyone[1 + i % 3], &ana);
    write_entry(&ana);
    shown[entry_count - 1] = shown[0];
    assert_int_equal(expect_in_order(&ana, entry_count - 1), 0); /* As the first release has it. */

    OK(pleach_upgrade(at(&ana)));
    wait_for(DAY);
    meet(&ben, &ana);
    int64_t offset = expect_real_order(&ana, &ben, DAY);
    for (size_t i = 0; i < 6; i++)
        meet(everyone[1 + i % 3], &ana);
    OK(pleach_gc(NULL, at(&ana), NULL));
    assert_int_equal(commit_count(ana.store), 0);
    wait_for(100 * DAY);
    join(&late, "late");
    meet(&ben, &ana);
    (void)expect_in_order(&late, entry_count - 4);
    expect_near((uint64_t)expect_real_order(&ben, &late, DAY), offset);
    end();
}

static void a_group_left_in_2099_recovers(void **state)
{
    (void)state;
    recover_from(73 * YEAR);
}

static void a_group_left_at_the_end_of_the_range_recovers(void **state)
{
    (void)state;
    recover_from(2000 * YEAR);
}

static void carry_bundle(const device *to, const device *from, int64_t delay)
{
    (void)remove("bundle");
    OK(pleach_bundle_write(NULL, at(from), "bundle", NULL));
    wait_for(delay);
    OK(pleach_bundle_read(NULL, at(to), "bundle", NULL));
}

static void bundles_that_take_days_keep_right_clocks_together(void **state)
{
    (void)state;
    begin(2);
    meet(&ben, &ana);
    set_clock(&odd, 5 * YEAR);
    write_entry(&odd);
    carry_bundle(&ana, &odd, DAY);
    carry_bundle(&ben, &ana, 3 * DAY);
    (void)expect_real_order(&ana, &ben, HOUR);
    end();
}

static void a_reader_passes_a_jump_on_but_starts_none(void **state)
{
    (void)state;
    begin(2);
    OK(pleach_member_set_role(at(&ana), "other", PLEACH_READER));
    meet(&ben, &ana);
    set_clock(&other, 100 * DAY);
    meet(&other, &ana);
    assert_int_equal(expect_real_order(&ana, &ben, HOUR), 0);

    set_clock(&other, 0);
    set_clock(&odd, 5 * YEAR);
    write_entry(&odd);
    meet(&odd, &ana);
    meet(&other, &ana);
    wait_for(3 * DAY);
    meet(&ben, &other);
    (void)expect_real_order(&ana, &ben, HOUR);
    end();
}

static void bundles_do_not_have_wrong_clocks_drive_each_other_on(void **state)
{
    int64_t offsets[20];
    (void)state;
    begin(2);
    meet(&odd, &ana);
    set_clock(&odd, 2 * HOUR);
    set_clock(&other, HOUR);
    for (size_t round = 0; round < PL_COUNT(offsets); round++) {
        device *const ring[] = {&odd, &other, &ana, &other, &odd};
        for (size_t i = 1; i < PL_COUNT(ring); i++) {
            write_entry(ring[i - 1]);
            if (ring[i - 1] == &ana) offsets[round] = expect_in_order(&ana, entry_count - 1);
            carry_bundle(ring[i], ring[i - 1], SECOND);
        }
    }
    assert_in_range(offsets[10], HOUR, 12 * HOUR);
    assert_int_equal(offsets[19], offsets[10]);
    end();
}

/* A copy of a store that is alone keeps history for 30 days, for its original. */
static void a_copy_made_in_2099_stops_waiting_for_its_original(void **state)
{
    (void)state;
    world_begin(1);
    entry_count = 0;
    ana = (device){.name = "ana", .clock_origin = START};
    device_start(&ana, PLEACH_OPEN_NEW);
    OK(pleach_backup(ana.store, "odd"));
    odd = (device){.name = "odd", .clock_origin = START + 73 * YEAR};
    device_start(&odd, PLEACH_OPEN_EXISTING);
    write_entry(&odd);
    set_clock(&odd, 0);
    for (uint64_t kept = 2; kept--;) {
        wait_for(20 * DAY);
        OK(pleach_gc(NULL, at(&odd), NULL));
        assert_int_equal(commit_count(odd.store), kept);
    }
    end();
}

static size_t size_of_keystrokes(uint64_t latest)
{
    pl_ordering_clock clock = {0};
    pl_run run = {0};
    pl_commit commit = {.time = latest};
    for (int i = 0; i < 7; i++) {
        wait_for(i % 2 * SECOND); /* Every other one comes in the same microsecond. */
        pl_commit_set_time(&commit, &clock, commit.time, latest);
        OK(pl_run_append(&run, &commit));
    }
    size_t size = run.body.size;
    pl_run_dispose(&run);
    return size;
}

static void a_run_of_commits_pays_for_an_offset_once(void **state)
{
    (void)state;
    world_begin(1);
    (void)at(&(device){.clock_origin = START});
    size_t plain = size_of_keystrokes(START);
    assert_in_range(size_of_keystrokes(START + 73 * YEAR), plain + 1, plain + 10);
}

static uint64_t time_of_value(pleach *store, const char *path, bool is_log)
{
    pleach_iter *entries;
    const pleach_item *entry;
    OK(is_log ? pleach_log_range(&entries, store, path, NULL)
              : pleach_register_values(&entries, store, path));
    OK(pleach_iter_next(&entry, entries));
    uint64_t time = entry->time;
    pleach_iter_free(entries);
    return time;
}

static void all_that_shows_a_time_shows_the_wall_clock(void **state)
{
    pleach_history *history;
    const pleach_commit_info *commit;
    pleach_info *info;
    (void)state;
    begin(2);
    for (size_t i = 0; i < 6; i++)
        meet(everyone[1 + i % 3], &ana);
    OK(pleach_gc(NULL, at(&ana), NULL));
    set_clock(&ana, -20 * YEAR);
    write_entry(&ana);
    set_clock(&ana, -3 * YEAR);
    play(at(&ana), "remove /");
    set_clock(&ana, -2 * YEAR);
    OK(pleach_revert(at(&ana), last_commit(ana.store)));
    int64_t reverted_at = (int64_t)pl_wall_clock();

    expect_near(time_of_value(ana.store, "log", true), shown[0]);
    expect_near(time_of_value(ana.store, "register", false), shown[0]);
    OK(pleach_history_open(&history, ana.store, NULL));
    OK(pleach_history_next(&commit, history));
    expect_near(commit->time, reverted_at);
    assert_true(commit->timestamp > (uint64_t)START);
    pleach_history_free(history);
    OK(pleach_info_get(&info, ana.store));
    expect_near(info->members[1]->holds_since, shown[0]);
    pleach_info_free(info);
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(one_day_in_2099),
        STORY(one_day_five_years_ahead),
        STORY(always_two_hours_ahead),
        STORY(always_two_hours_behind),
        STORY(two_that_stay_decades_ahead),
        STORY(two_that_stay_hours_and_years_ahead),
        STORY(five_years_ahead_every_morning),
        STORY(in_1970_every_morning),
        STORY(in_1970_every_morning_beside_one_that_is_ahead),
        STORY(at_the_date_of_its_firmware_every_morning),
        STORY(hours_behind_every_morning),
        STORY(at_the_end_of_the_range),
        STORY(one_that_has_not_heard_of_2099_is_ordered_too),
        STORY(a_group_left_in_2099_recovers),
        STORY(a_group_left_at_the_end_of_the_range_recovers),
        STORY(bundles_that_take_days_keep_right_clocks_together),
        STORY(a_reader_passes_a_jump_on_but_starts_none),
        STORY(bundles_do_not_have_wrong_clocks_drive_each_other_on),
        STORY(a_copy_made_in_2099_stops_waiting_for_its_original),
        STORY(a_run_of_commits_pays_for_an_offset_once),
        STORY(all_that_shows_a_time_shows_the_wall_clock),
    };
    world_take_over_randomness();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
