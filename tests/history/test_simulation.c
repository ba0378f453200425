/* Devices write, crash, collect, branch, join, are removed and are restored, over links that lose,
 * repeat and reorder. Each write adds one to a counter and to a user-defined one, and its number to
 * a log, in one commit. So at any moment a device must show as much in each, and no number twice.
 */
#include "tests/support/copies.h"
#include "tests/support/world.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STEPS_PER_DEVICE 150
#define MOST_WRITES (STEPS_PER_DEVICE * MOST_DEVICES)
#define YEAR ((uint64_t)365 * 24 * 3600 * 1000000)

typedef struct writes {
    bool has[MOST_WRITES];
} writes;

static device devices[MOST_DEVICES];
static bool has_backup[MOST_DEVICES], has_branch[MOST_DEVICES];
static size_t device_count, most_devices;
static int64_t write_count;
static writes owed; /* Those that some device has had at every moment since they were made. */
static bool has_restored;

static void read_writes(writes *out, pleach *store)
{
    pleach *snapshot;
    pleach_iter *entries;
    const pleach_item *entry;
    pleach_value tally = {0};
    int64_t counted, listed = 0;
    *out = (writes){0};
    OK(pleach_snapshot(&snapshot, store));
    OK(pleach_log_range(&entries, snapshot, "log", NULL));
    for (OK(pleach_iter_next(&entry, entries)); entry; OK(pleach_iter_next(&entry, entries))) {
        assert_false(out->has[entry->value.integer]);
        out->has[entry->value.integer] = true;
        listed++;
    }
    pleach_iter_free(entries);
    OK(pleach_counter_get(&counted, snapshot, "count"));
    assert_int_equal(counted, listed);
    /* Merges from behind the horizon are not exact for a user-defined type. */
    if (listed && !has_restored) {
        OK(pleach_custom_get(&tally, snapshot, "tally", "tally"));
        assert_int_equal(tally.integer, listed);
    }
    pleach_close(snapshot);
}

static void write_once(pleach *store)
{
    pleach *txn;
    uint64_t length;
    OK(pleach_begin(&txn, store));
    play(txn, chance_below(2) ? "add count 1; tally tally 1; include m/s a"
                              : "add count 1; tally tally 1; remove m");
    OK(pleach_log_append(txn, "log", pleach_int(write_count)));
    OK(pleach_text_length(&length, txn, "text", PLEACH_CODE_POINTS));
    OK(pleach_text_splice(txn, "text", PLEACH_CODE_POINTS, chance_below(length + 1), 0,
                          &(char){(char)('a' + write_count % 26)}, 1));
    OK(pleach_commit(txn, NULL));
    owed.has[write_count++] = true;
}

static void use_branch(size_t who, bool finish)
{
    pleach *store = at(&devices[who]);
    if (!has_branch[who] && !finish) OK(pleach_branch_create(store, "draft", NULL));
    if (has_branch[who] && finish) {
        OK(pleach_merge(store, "draft"));
        OK(pleach_branch_delete(store, "draft", false));
    }
    has_branch[who] = !finish;
    if (finish) return;
    pleach *draft = with_tally(open_branch(devices[who].name, "draft"));
    write_once(draft);
    close_peer(draft);
}

static void add_device(void)
{
    static const uint64_t years[] = {0, 56, 56, 56, 129};
    device *added = &devices[device_count];
    *added = (device){.clock_origin = years[chance_below(5)] * YEAR + chance_below(1000000)};
    (void)snprintf(added->name, sizeof added->name, "device%zu", device_count);
    has_backup[device_count] = has_branch[device_count] = false;
    device_start(added, device_count ? PLEACH_OPEN_TO_JOIN : PLEACH_OPEN_NEW);
    if (device_count++) OK(pleach_clone(added->store, devices[0].store, NULL));
}

static void forgive_what_nobody_has(void)
{
    static writes held, somewhere;
    somewhere = (writes){0};
    for (size_t i = 0; i < 2 * device_count; i++) {
        if (i % 2 && !has_branch[i / 2]) continue;
        pleach *line = i % 2 ? open_branch(devices[i / 2].name, "draft") : devices[i / 2].store;
        read_writes(&held, line);
        if (i % 2) close_peer(line);
        for (int64_t w = 0; w < write_count; w++)
            somewhere.has[w] |= held.has[w];
    }
    for (int64_t w = 0; w < write_count; w++)
        owed.has[w] &= somewhere.has[w];
}

static void back_up_or_restore(size_t who)
{
    char backup[32];
    device *one = &devices[who];
    bool restores = has_backup[who] && chance_below(2);
    (void)snprintf(backup, sizeof backup, "backup%zu", who);
    use_branch(who, true);
    device_stop(one);
    copy_store(restores ? backup : one->name, restores ? one->name : backup);
    device_start(one, PLEACH_OPEN_EXISTING);
    has_backup[who] = true;
    has_restored |= restores;
    if (restores) forgive_what_nobody_has();
}

/* Only the first device removes others, and it is never restored, so it can invite all back. */
static void remove_or_invite(size_t who)
{
    pleach_status rc = pleach_member_remove(at(&devices[0]), devices[who].name);
    if (rc == PLEACH_ENOTFOUND) rc = pleach_clone(devices[who].store, devices[0].store, NULL);
    has_restored = true;
    OK(rc);
}

static void take_step(bool eventful)
{
    static writes seen;
    size_t who = chance_below(device_count), kind = chance_below(100);
    device *one = &devices[who];
    pass_time(chance_below(60));
    if (kind < 12) {
        write_once(at(one));
    } else if (kind < 18) {
        link_devices(one, &devices[chance_below(device_count)]);
    } else if (kind < 20 && link_count()) {
        link_cut(chance_below(link_count()));
    } else if (kind < 21) {
        device_stop(one);
        device_start(one, PLEACH_OPEN_EXISTING);
    } else if (kind < 27) {
        OK(pleach_gc(NULL, at(one), NULL));
    } else if (kind < 29) {
        use_branch(who, chance_below(3) > 0);
    } else if (kind < 30 && device_count < most_devices) {
        add_device();
    } else if (kind < 33 && who && eventful) {
        (kind < 32 ? back_up_or_restore : remove_or_invite)(who);
    } else if (kind < 36) {
        read_writes(&seen, one->store);
    } else if (kind < 38) {
        world_settle();
    } else {
        for (size_t burst = 0; burst < 4 && link_count(); burst++)
            link_carry(chance_below(link_count()), chance_below(2),
                       chance_below(25) ? NO_MISHAP : (mishap)(1 + chance_below(3)));
    }
}

static void cut_all_links(void)
{
    while (link_count())
        link_cut(0);
}

/* A chain, so that most devices never meet. Each time, one more may have heard of a new member. */
static void heal(void)
{
    for (size_t i = 0; i < device_count; i++) {
        use_branch(i, true);
        if (i) OK(pleach_clone(at(&devices[i]), devices[0].store, NULL));
    }
    for (size_t round = 0; round == 0 || link_count() < device_count - 1; round++) {
        assert_true(round <= device_count);
        cut_all_links();
        for (size_t i = 1; i < device_count; i++)
            link_devices(&devices[i], &devices[i - 1]);
        world_settle();
    }
}

static void expect_agreement(void)
{
    static writes held;
    uint64_t length, listed;
    read_writes(&held, devices[0].store);
    for (int64_t w = 0; w < write_count; w++)
        assert_true(held.has[w] || !owed.has[w]);
    OK(pleach_text_length(&length, devices[0].store, "text", PLEACH_CODE_POINTS));
    OK(pleach_log_length(&listed, devices[0].store, "log"));
    assert_true(has_restored ? length >= listed : length == listed);
    for (size_t i = 0; i < device_count; i++) {
        assert_true(same_state(devices[0].store, devices[i].store));
        OK(pleach_check(devices[i].store));
        OK(pleach_gc(NULL, at(&devices[i]), NULL));
        assert_int_equal(commit_count(devices[i].store), 0);
    }
}

static uint64_t setting(const char *name, uint64_t fallback)
{
    const char *given = getenv(name);
    return given ? strtoull(given, NULL, 10) : fallback;
}

static uint64_t current_seed;

static void every_write_survives_once_and_all_history_is_collected(void **state)
{
    uint64_t first = test_seed(), rounds = setting("PLEACH_ROUNDS", 12);
    uint64_t largest = setting("PLEACH_DEVICES", 6);
    assert_in_range(largest, 2, MOST_DEVICES);
    for (current_seed = first; current_seed < first + rounds; current_seed++) {
        assert_int_equal(leave_scratch(state) || enter_scratch(state), 0);
        world_begin(current_seed);
        most_devices = 2 + chance_below(largest - 1);
        device_count = 0;
        write_count = 0;
        has_restored = false;
        while (device_count < 2 || device_count < most_devices - 2)
            add_device();
        for (size_t step = 0; step < STEPS_PER_DEVICE * most_devices; step++)
            take_step(current_seed % 2);
        heal();
        expect_agreement();
        for (size_t i = 0; i < device_count; i++)
            device_stop(&devices[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(every_write_survives_once_and_all_history_is_collected)};
    world_take_over_randomness();
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (failures) print_error("Replay it with PLEACH_SEED=%" PRIu64 "\n", current_seed);
    return failures;
}
