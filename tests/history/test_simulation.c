/* Devices write, crash, collect, branch, join, are removed and are restored, with wrong clocks,
 * over links that lose, repeat, reorder and are parted. ledger.h says what they must read
 * meanwhile. */
#include "engine/commit/clock.h"
#include "engine/dag/meta.h"
#include "engine/store/store.h"
#include "tests/support/copies.h"
#include "tests/support/ledger.h"
#include "tests/support/world.h"

#include <inttypes.h>
#include <stdio.h>

#define STEPS_PER_DEVICE 60
#define YEAR ((uint64_t)365 * 24 * 3600 * 1000000)

typedef struct person {
    device device;
    writes held; /* When it was last looked at. It only grows, until a backup is put back. */
    bool has_backup, has_branch, is_far_side;
} person;

static person people[MOST_DEVICES];
static size_t count, most;
static writes owed; /* Those that some device has had at every moment since they were made. */
static bool is_parted;
static uint64_t current_seed;

static void look_at(person *one)
{
    writes held = ledger_read(one->device.store);
    assert_true(writes_contain(&held, &one->held));
    one->held = held;
}

static bool has_joined(const person *one)
{
    return !one->device.is_joining;
}

static void work_on_branch(person *one)
{
    if (!one->has_branch) OK(pleach_branch_create(at(&one->device), "draft", NULL));
    one->has_branch = true;
    pleach *draft = with_tally(open_branch(one->device.name, "draft"));
    if (!chance_below(4)) OK(pleach_merge(draft, "main"));
    ledger_write(&owed, draft, false);
    close_peer(draft);
}

static void finish_branch(person *one)
{
    if (!one->has_branch) return;
    OK(pleach_merge(at(&one->device), "draft"));
    OK(pleach_branch_delete(one->device.store, "draft", false));
    one->has_branch = false;
}

/* Over the network, a join goes on beside all else, and may be cut. */
static void add_device(bool over_network)
{
    static const uint64_t years_since_1970[] = {0, 56, 56, 56, 129};
    device *added = &people[count].device;
    people[count] = (person){.device.clock_origin =
                                 years_since_1970[chance_below(5)] * YEAR + chance_below(1000000)};
    (void)snprintf(added->name, sizeof added->name, "device%zu", count);
    device_start(added, count ? PLEACH_OPEN_TO_JOIN : PLEACH_OPEN_NEW);
    if (!count++) return;
    device *inviter = &people[chance_below(count - 1)].device;
    if (over_network) {
        link_invite(added, inviter);
        return;
    }
    (void)at(&people[0].device);
    OK(pleach_clone(added->store, people[0].device.store, NULL));
}

static void forgive_what_nobody_has(void)
{
    writes somewhere = {0};
    for (person *one = people; one < people + count; one++) {
        look_at(one);
        writes_unite(&somewhere, &one->held);
        if (!one->has_branch) continue;
        pleach *draft = with_tally(open_branch(one->device.name, "draft"));
        writes drafted = ledger_read(draft);
        writes_unite(&somewhere, &drafted);
        close_peer(draft);
    }
    writes_intersect(&owed, &somewhere);
}

/* A store can tell that it is a copy, but not that it is a disk image, and then its writer forks.
 */
static void back_up_or_restore(person *one)
{
    char backup[32];
    bool restores = one->has_backup && chance_below(3);
    (void)snprintf(backup, sizeof backup, "%s.backup", one->device.name);
    finish_branch(one);
    device_stop(&one->device);
    if (!restores)
        copy_store(one->device.name, backup);
    else
        (chance_below(3) ? copy_store : roll_back_store)(backup, one->device.name);
    device_start(&one->device, PLEACH_OPEN_EXISTING);
    one->has_backup = true;
    if (!restores) return;
    one->held = (writes){0};
    ledger_allow_comebacks();
    forgive_what_nobody_has();
}

/* Only the first device removes others, and it is never restored, so it can invite all back. */
static void remove_or_invite(person *one)
{
    pleach_status rc = pleach_member_remove(at(&people[0].device), one->device.name);
    ledger_allow_comebacks();
    if (rc == PLEACH_ENOTFOUND)
        link_invite(&one->device, &people[0].device);
    else
        OK(rc);
}

/* Between writer and admin, so that no write is refused. */
static void change_role(person *one)
{
    pleach_status rc = pleach_member_set_role(at(&people[0].device), one->device.name,
                                              chance_below(2) ? PLEACH_WRITER : PLEACH_ADMIN);
    if (rc != PLEACH_ENOTFOUND) OK(rc);
}

static person *person_of(const device *one)
{
    return (person *)one;
}

static void part_or_rejoin(void)
{
    is_parted = !is_parted;
    for (size_t i = 0; i < count; i++)
        people[i].is_far_side = is_parted && chance_below(2);
    for (size_t i = link_count(); i-- > 0;)
        if (person_of(link_owner(i, 0))->is_far_side != person_of(link_owner(i, 1))->is_far_side)
            link_cut(i);
}

static void carry_some(void)
{
    for (size_t burst = chance_below(12); burst && link_count(); burst--)
        link_carry(chance_below(link_count()), chance_below(2),
                   chance_below(40) ? NO_MISHAP : (mishap)(1 + chance_below(3)));
}

static void take_step(bool eventful)
{
    person *one = &people[chance_below(count)], *other = &people[chance_below(count)];
    size_t kind = chance_below(100);
    bool may_vanish = eventful && one != people && has_joined(one);
    pass_time(chance_below(120));
    if (kind < 16) {
        ledger_write(&owed, at(&one->device), kind == 0);
    } else if (kind < 26) {
        if (one->is_far_side == other->is_far_side) link_devices(&one->device, &other->device);
    } else if (kind < 28 && link_count()) {
        link_cut(chance_below(link_count()));
    } else if (kind < 29) {
        part_or_rejoin();
    } else if (kind < 30) {
        device_stop(&one->device);
        device_start(&one->device, PLEACH_OPEN_TO_JOIN);
    } else if (kind < 40) {
        OK(pleach_gc(NULL, at(&one->device), NULL));
    } else if (kind < 42 && has_joined(one)) {
        (chance_below(2) ? finish_branch : work_on_branch)(one);
    } else if (kind < 44 && count < most) {
        add_device(true);
    } else if (kind < 49 && may_vanish) {
        (kind < 48 ? back_up_or_restore : remove_or_invite)(one);
    } else if (kind == 49 && may_vanish) {
        change_role(one);
    } else if (kind < 57) {
        look_at(one);
    } else if (kind < 60 && chance_below(count) < 6) {
        world_settle();
    } else {
        carry_some();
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
    cut_all_links();
    for (size_t i = 0; i < count; i++) {
        finish_branch(&people[i]);
        if (i) OK(pleach_clone(at(&people[i].device), people[0].device.store, NULL));
        people[i].device.is_joining = false;
    }
    for (size_t round = 0; round == 0 || link_count() < count - 1; round++) {
        assert_true(round <= count);
        cut_all_links();
        for (size_t i = 1; i < count; i++)
            link_devices(&people[i].device, &people[i - 1].device);
        world_settle();
    }
}

/* All that is left beside the state is the row that names the text's latest edit, the counter's
 * total at each opening, and the tally's at its latest handovers. */
static void expect_only_live_data(pleach *store)
{
    pleach *snapshot;
    pl_record run;
    uint64_t rows;
    OK(pleach_snapshot(&snapshot, store));
    OK(pl_tree_rows(&rows, snapshot->merge_history));
    rows -= merge_history_rows_marked(store, 'p') + merge_history_rows_marked(store, 'b');
    assert_true(merge_history_rows_marked(store, 'b') <= 2);
    assert_int_equal(rows, 1);
    for (pl_table table = PL_RUNS; table <= PL_OTHER_RUNS; table++) {
        OK(pl_kv_seek(&run, &snapshot->view->tx, table, PL_NO_KEY, 0));
        assert_null(run.value.data);
    }
    pleach_close(snapshot);
}

static void expect_agreement(void)
{
    for (person *one = people; one < people + count; one++)
        assert_true(same_state(people[0].device.store, one->device.store));
    ledger_write(&owed, at(&people[0].device), false);
    world_settle();
    for (person *one = people; one < people + count; one++) {
        pleach *store = at(&one->device);
        look_at(one);
        assert_true(writes_contain(&one->held, &owed));
        assert_true(same_state(people[0].device.store, store));
        OK(pleach_check(store));
        OK(pleach_gc(NULL, store, NULL));
        expect_only_live_data(store);
    }
}

/* Whatever their clocks, devices that have written and synced are ordered by real time when they
 * write apart, and have not driven timestamps beyond the clock that is most ahead. */
static void expect_real_order(void)
{
    pleach_iter *values;
    const pleach_item *value;
    size_t first = chance_below(count);
    uint64_t most_ahead = 0;
    for (size_t i = 0; i < 2 * count; i++) { /* Each writes, and then the times are passed on. */
        if (i < count) OK(pleach_flag_enable(at(&people[i].device), "has written"));
        pass_time(PL_PING_MS);
        world_settle();
    }
    for (size_t i = 0; i < count; i++) {
        pass_time(1100 * count);
        OK(pleach_register_set(at(&people[(first + i) % count].device), "latest",
                               pleach_int((int64_t)i)));
        if (pl_wall_clock() > most_ahead) most_ahead = pl_wall_clock();
    }
    heal();
    OK(pleach_register_values(&values, at(&people[0].device), "latest"));
    for (size_t i = count; i-- > 0;) {
        OK(pleach_iter_next(&value, values));
        assert_int_equal(value->value.integer, i);
        assert_true(value->timestamp < most_ahead + YEAR / 365);
    }
    pleach_iter_free(values);
}

/* Small groups find the most for their time, so large ones are rare. */
static size_t draw_group_size(void)
{
    size_t rarity = chance_below(1000);
    return 2 + chance_below(rarity == 0 ? MOST_DEVICES - 1 : rarity < 50 ? 7 : 3);
}

static void simulate(void)
{
    world_begin(current_seed);
    ledger_begin();
    most = test_setting("PLEACH_DEVICES", draw_group_size());
    assert_in_range(most, 2, MOST_DEVICES);
    count = 0;
    owed = (writes){0};
    is_parted = false;
    while (count < 2 || count < most - 2)
        add_device(false);
    for (size_t step = 0; step < STEPS_PER_DEVICE * most; step++)
        take_step(current_seed % 2);
    heal();
    expect_agreement();
    expect_real_order();
    for (size_t i = 0; i < count; i++)
        device_stop(&people[i].device);
}

static void every_write_survives_once_and_all_history_is_collected(void **state)
{
    uint64_t first = test_seed(), rounds = test_setting("PLEACH_ROUNDS", 100);
    for (current_seed = first; current_seed < first + rounds; current_seed++) {
        assert_int_equal(leave_scratch(state) || enter_scratch(state), 0);
        simulate();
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
