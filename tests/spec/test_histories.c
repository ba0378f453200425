/* The built-in types against their specifications. After each operation and each merge, the rows
 * must be related to the events, every read must be as specified, and the state must equal that of
 * any other replica with those events.
 *
 * An argument chooses tests by name. $PLEACH_STEPS overrides how far they are explored, and
 * $PLEACH_ROUNDS is the number of random histories. */
#include "engine/commit/clock.h"
#include "tests/spec/spec.h"
#include "tests/support/support.h"
#include "types/checker/explorer.h"

#include <inttypes.h>
#include <stdio.h>

#define MOST_OPERATIONS 24
#define STORES 3
#define STEPS_ON_STORES 100

typedef struct topic {
    const char *name;
    unsigned steps;
    const char *operations[MOST_OPERATIONS];
} topic;

/* Each row type lies in a map, and "remove m" is the removal of an enclosing path. */
static const topic topics[] = {
    {"counter", 7, {"add m/c", "mul m/c", "remove m"}},
    {"flag", 7, {"enable m/f", "disable m/f", "remove m"}},
    {"register", 7, {"set m/r", "remove m/r", "remove m"}},
    {"set", 7, {"include m/s 0", "exclude m/s 0", "include m/s 1", "exclude m/s 1", "remove m"}},
    {"log", 7, {"append m/g", "trim m/g", "remove m"}},
    {"queue", 7, {"push m/q", "pop m/q", "remove m"}},
    {"map", 7, {"create m/n", "add m/n/c", "remove m/n", "remove m"}},
    {"clashing types", 7, {"add x", "set x", "enable x/f", "remove x"}},
    {"user-defined", 8, {"tally m/u", "remove m"}},
    {"text",
     6,
     {"type m/t 0", "type m/t 1", "type m/t 2", "erase m/t 0", "erase m/t 1", "remove m"}},
    {"list", 7, {"insert l 0", "insert l 2", "move l 0", "move l 2", "remove l/*", "remove l"}},
    {"in a list",
     7,
     {"insert l 0", "move l 0", "add l/*/c", "type l/*/t 0", "remove l/*", "remove l"}},
    {"everything", 4, {"insert m/l 1",      "move m/l 1",      "remove m/l/*",
                       "add m/l/*/c",       "mul m/l/*/c",     "enable m/l/*/f",
                       "disable m/l/*/f",   "set m/l/*/r",     "include m/l/*/s 1",
                       "exclude m/l/*/s 1", "append m/l/*/g",  "trim m/l/*/g",
                       "push m/l/*/q",      "pop m/l/*/q",     "tally m/l/*/u",
                       "type m/l/*/t 1",    "erase m/l/*/t 2", "insert m/l/*/l 2",
                       "create m/l/*/n",    "remove m/l",      "remove m"}},
};

static specified context;

static void expect_no_failure(const topic *tried, pleach_verdict *verdict, const char *how)
{
    print_message("%s: %" PRIu64 " histories %s\n", tried->name, verdict->histories, how);
    if (verdict->failure) fail_msg("\n%s", verdict->failure);
    assert_true(verdict->histories > 0);
}

static void every_short_history_meets_the_specification(void **state)
{
    const topic *tried = *state;
    pl_subject subject = spec_subject(&context, tried->operations);
    pleach_verdict verdict = {0};
    unsigned steps = (unsigned)test_setting("PLEACH_STEPS", tried->steps);
    char how[32];
    (void)snprintf(how, sizeof how, "of up to %u steps", steps);
    OK(pl_explore_all(&verdict, &subject, steps));
    expect_no_failure(tried, &verdict, how);
}

static void long_histories_meet_the_specification(void **state)
{
    uint64_t seed = test_seed();
    (void)state;
    for (const topic *tried = topics; tried < topics + PL_COUNT(topics); tried++) {
        pl_subject subject = spec_subject(&context, tried->operations);
        pleach_verdict verdict = {0};
        OK(pl_explore_at_random(&verdict, &subject, (unsigned)test_setting("PLEACH_ROUNDS", 100),
                                seed));
        expect_no_failure(tried, &verdict, "at random");
    }
}

typedef struct group {
    pleach *stores[STORES];
    event_set seen[STORES];
    pl_events_so_far past;
} group;

static uint64_t wall_clock;

static uint64_t read_wall_clock(void)
{
    return wall_clock;
}

static void write_to_store(group *all, const pl_subject *subject, unsigned who, unsigned operation)
{
    pleach *txn;
    size_t index = all->past.count++;
    OK(pleach_begin(&txn, all->stores[who]));
    all->past.commits[index] = txn->txn.commit;
    all->past.events[index] = (pleach_event){operation, who, txn->txn.commit.time, all->seen[who]};
    pleach_status rc = subject->act(txn, &all->past, subject->context);
    if (rc == PLEACH_ECANCELLED) {
        pleach_rollback(txn);
        all->past.count--;
        return;
    }
    OK(rc);
    OK(pleach_commit(txn, NULL));
    all->seen[who] |= ONLY(index);
}

static void take_step_on_stores(group *all, const pl_subject *subject, uint64_t *random)
{
    unsigned who = (unsigned)random_below(random, STORES),
             other = (unsigned)random_below(random, STORES), count = 0;
    uint64_t kind = random_below(random, 10);
    pleach *snapshot;
    while (subject->operations[count])
        count++;
    wall_clock++;
    if (kind < 4 && all->past.count < PLEACH_MAX_EVENTS) {
        write_to_store(all, subject, who, (unsigned)random_below(random, count));
    } else if (kind < 5) {
        OK(pleach_gc(NULL, all->stores[who], NULL));
    } else if (other != who) {
        pull(all->stores[who], all->stores[other]);
        all->seen[who] |= all->seen[other];
    }
    OK(pleach_snapshot(&snapshot, all->stores[who]));
    pleach_status rc = subject->judge(snapshot, &all->past, all->seen[who], subject->context);
    pleach_close(snapshot);
    OK(rc);
    if (all->seen[who] == all->seen[other])
        assert_true(same_state(all->stores[who], all->stores[other]));
}

/* The same with all that the explorer leaves out: LMDB, the log, sessions and collection. */
static void real_stores_meet_the_specification(void **state)
{
    uint64_t random = test_seed();
    pl_wall_clock_replace(read_wall_clock);
    for (size_t round = 0; round < test_setting("PLEACH_ROUNDS", 100); round++) {
        pl_subject subject = spec_subject(&context, topics[round % PL_COUNT(topics)].operations);
        group all = {0};
        assert_int_equal(leave_scratch(state) || enter_scratch(state), 0);
        all.stores[0] = found_group("ana");
        all.stores[1] = clone_peer(all.stores[0], "ben");
        all.stores[2] = clone_peer(all.stores[0], "cyd");
        settle(all.stores, STORES);
        for (size_t i = 0; i < STORES; i++)
            OK(pleach_custom_register(all.stores[i], subject.type));
        wall_clock += STEPS_ON_STORES; /* Past the commits that have made the group. */
        for (size_t step = 0; step < STEPS_ON_STORES; step++)
            take_step_on_stores(&all, &subject, &random);
    }
    pl_wall_clock_replace(NULL);
}

int main(int argc, char **argv)
{
    struct CMUnitTest tests[2 + PL_COUNT(topics)] = {
        cmocka_unit_test(long_histories_meet_the_specification),
        STORY(real_stores_meet_the_specification)};
    for (size_t i = 0; i < PL_COUNT(topics); i++)
        tests[2 + i] =
            (struct CMUnitTest){topics[i].name, every_short_history_meets_the_specification, NULL,
                                NULL, (void *)&topics[i]};
    if (argc > 1) cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
