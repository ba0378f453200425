/* The public checker finds the faults in merges as they were published, passes their repairs, and
 * leaves out no history. */
#include "tests/support/support.h"
#include "types/checker/explorer.h"

#include <stdlib.h>

/* ---- Sets and logs are both lists of entries: an event's time, and its element in bit 0. ---- */

typedef struct list {
    size_t count;
    uint16_t entries[2 * PLEACH_MAX_EVENTS];
} list;

static list list_of(const pleach_value *value)
{
    list out = {value ? value->size / sizeof(uint16_t) : 0, {0}};
    if (out.count) memcpy(out.entries, value->data, value->size);
    return out;
}

static pleach_value value_of(const list *entries)
{
    return pleach_bytes(entries->entries, entries->count * sizeof(uint16_t));
}

static bool holds(const list *in, uint16_t entry)
{
    for (size_t i = 0; i < in->count; i++)
        if (in->entries[i] == entry) return true;
    return false;
}

static void insert_in_order(list *into, size_t from, uint16_t entry)
{
    size_t place = into->count++;
    for (; place > from && into->entries[place - 1] > entry; place--)
        into->entries[place] = into->entries[place - 1];
    into->entries[place] = entry;
}

/* What both sides have kept of `lca`, and what either has added, which is sorted in or put last. */
static list merge_lists(const pleach_merge_job *job, bool new_ones_last)
{
    list lca = list_of(job->lca), sides[] = {list_of(job->ours), list_of(job->theirs)}, out = {0};
    for (size_t i = 0; i < lca.count; i++)
        if (holds(&sides[0], lca.entries[i]) && holds(&sides[1], lca.entries[i]))
            out.entries[out.count++] = lca.entries[i];
    size_t kept = out.count;
    for (const list *side = sides; side < sides + 2; side++)
        for (size_t i = 0; i < side->count; i++)
            if (!holds(&lca, side->entries[i]))
                insert_in_order(&out, new_ones_last ? kept : 0, side->entries[i]);
    return out;
}

static const char *merge_in_order(pleach_merge_job *job)
{
    list merged = merge_lists(job, false);
    job->yield(job, value_of(&merged));
    return NULL;
}

static const char *merge_log_as_published(pleach_merge_job *job)
{
    list merged = merge_lists(job, true);
    job->yield(job, value_of(&merged));
    return NULL;
}

/* Of two adds of one element, it keeps the newer. */
static const char *merge_set_as_published(pleach_merge_job *job)
{
    list all = merge_lists(job, false), merged = {0};
    for (size_t i = all.count, found = 0; i-- > 0; found |= 1U << (all.entries[i] & 1))
        if (!(found >> (all.entries[i] & 1) & 1)) insert_in_order(&merged, 0, all.entries[i]);
    job->yield(job, value_of(&merged));
    return NULL;
}

static const char *const log_operations[] = {"append", NULL};

static const char *append(pleach_trial *trial)
{
    list log = list_of(trial->value);
    log.entries[log.count++] = (uint16_t)trial->event->time;
    trial->yield(trial, value_of(&log));
    return NULL;
}

static const char *specify_log(pleach_trial *trial)
{
    list log = {0};
    for (; log.count < trial->event_count; log.count++)
        log.entries[log.count] = (uint16_t)trial->events[log.count].time;
    trial->yield(trial, value_of(&log));
    return NULL;
}

static pleach_order by_time(unsigned first, unsigned second, void *context)
{
    (void)first, (void)second, (void)context;
    return PLEACH_BY_TIME;
}

/* Bit 0 of an operation is its element. */
static const char *const set_operations[] = {"add x", "add y", "remove x", "remove y", NULL};
#define REMOVES 2U

static const char *change_set(pleach_trial *trial)
{
    list before = list_of(trial->value), after = {0};
    unsigned operation = trial->event->operation;
    for (size_t i = 0; i < before.count; i++)
        if ((before.entries[i] ^ operation) & 1) after.entries[after.count++] = before.entries[i];
    if (operation < REMOVES)
        after.entries[after.count++] = (uint16_t)(trial->event->time << 1 | operation);
    trial->yield(trial, value_of(&after));
    return NULL;
}

/* What is read has a bit for each element. */
static const char *read_set(pleach_trial *trial)
{
    list set = list_of(trial->value);
    int64_t elements = 0;
    for (size_t i = 0; i < set.count; i++)
        elements |= 1 << (set.entries[i] & 1);
    trial->yield(trial, pleach_int(elements));
    return NULL;
}

static const char *specify_set(pleach_trial *trial)
{
    const pleach_event *events = trial->events;
    int64_t elements = 0;
    for (size_t add = 0; add < trial->event_count; add++) {
        bool stands = events[add].operation < REMOVES;
        for (size_t other = 0; other < trial->event_count; other++)
            if (events[other].operation == events[add].operation + REMOVES &&
                events[other].saw >> add & 1)
                stands = false;
        if (stands) elements |= 1 << events[add].operation;
    }
    trial->yield(trial, pleach_int(elements));
    return NULL;
}

static const char *model_set(pleach_trial *trial)
{
    int64_t before = trial->value ? trial->value->integer : 0;
    int64_t bit = 1 << (trial->event->operation & 1);
    trial->yield(trial,
                 pleach_int(trial->event->operation < REMOVES ? before | bit : before & ~bit));
    return NULL;
}

static pleach_order adds_win(unsigned first, unsigned second, void *context)
{
    (void)context;
    return first == second + REMOVES ? PLEACH_BEFORE : PLEACH_COMMUTE;
}

static pleach_order removals_win(unsigned first, unsigned second, void *context)
{
    (void)context;
    return first == second + REMOVES ? PLEACH_AFTER : PLEACH_COMMUTE;
}

static pleach_custom_type type = {sizeof type, "tried", NULL, NULL};

static pleach_checker checker_of(pleach_merge_fn merge, bool is_set, bool by_model)
{
    pleach_checker checker = PLEACH_CHECKER_INIT;
    type.merge = merge;
    checker.type = &type;
    checker.operations = is_set ? set_operations : log_operations;
    checker.apply = is_set ? change_set : append;
    checker.read = is_set ? read_set : NULL;
    if (by_model) {
        checker.model = is_set ? model_set : append;
        checker.order = is_set ? adds_win : by_time;
    } else {
        checker.specification = is_set ? specify_set : specify_log;
    }
    checker.random_histories = 20;
    checker.seed = test_seed();
    return checker;
}

/* Gives the number of steps in the history that fails; 0 if none does. */
static size_t failing_steps(pleach_checker checker, const char *words)
{
    pleach_verdict verdict;
    size_t lines = 0;
    OK(pleach_checker_run(&verdict, &checker));
    assert_true(verdict.histories > 0);
    if (!verdict.failure) return 0;
    print_message("%s", verdict.failure);
    assert_non_null(strstr(verdict.failure, words));
    for (const char *at = verdict.failure; *at; at++)
        lines += *at == '\n';
    pleach_free(verdict.failure);
    return lines - 1;
}

static void the_published_set_fails_and_its_repair_passes(void **state)
{
    (void)state;
    for (int by_model = 0; by_model < 2; by_model++) {
        pleach_checker checker = checker_of(merge_set_as_published, true, by_model);
        assert_int_equal(failing_steps(checker, "remove x"), 6);
        checker.steps = 5;
        checker.random_histories = 0;
        assert_int_equal(failing_steps(checker, ""), 0);
        assert_int_equal(failing_steps(checker_of(merge_in_order, true, by_model), ""), 0);
    }
}

static void the_published_log_fails_and_its_repair_passes(void **state)
{
    (void)state;
    for (int by_model = 0; by_model < 2; by_model++) {
        pleach_checker checker = checker_of(merge_log_as_published, false, by_model);
        assert_int_equal(failing_steps(checker, "it reads 0x0200010003000400"), 6);
        assert_int_equal(failing_steps(checker_of(merge_in_order, false, by_model), ""), 0);
    }
}

static void a_random_history_that_fails_is_shortened(void **state)
{
    pleach_checker checker = checker_of(merge_log_as_published, false, false);
    (void)state;
    checker.steps = 0;
    assert_in_range(failing_steps(checker, "specification"), 5, 10);
}

static void the_ordering_rules_count(void **state)
{
    pleach_checker checker = checker_of(merge_in_order, true, true);
    (void)state;
    checker.order = removals_win;
    assert_int_equal(failing_steps(checker, "it reads 1, and the model gives 0"), 3);
}

static pleach_order all_come_first(unsigned first, unsigned second, void *context)
{
    (void)first, (void)second;
    return *(pleach_order *)context;
}

static void rules_that_cannot_be_meant_are_named(void **state)
{
    pleach_checker checker = checker_of(merge_in_order, true, true);
    pleach_order answer = PLEACH_BEFORE;
    pleach_verdict verdict;
    (void)state;
    checker.order = NULL;
    assert_int_equal(failing_steps(checker, "\"add x\" and \"remove x\" do not commute"), 2);
    checker.order = all_come_first;
    checker.context = &answer;
    FAILS(pleach_checker_run(&verdict, &checker), PLEACH_EINVAL,
          "contradicts itself for \"add x\"");
    answer = (pleach_order)7;
    FAILS(pleach_checker_run(&verdict, &checker), PLEACH_EINVAL, "no pleach_order");
    checker.model = NULL;
    checker.specification = specify_set;
    FAILS(pleach_checker_run(&verdict, &checker), PLEACH_EINVAL, "goes with a model");
}

static const char *only_add(pleach_trial *trial)
{
    return trial->event->operation < REMOVES ? change_set(trial) : NULL;
}

static const char *yield_by_context(pleach_trial *trial)
{
    trial->yield(trial, ((const pleach_value *)trial->context)[!trial->event]);
    return NULL;
}

static void what_would_pass_unseen_is_spelled_out(void **state)
{
    pleach_checker checker = checker_of(merge_in_order, true, false);
    pleach_verdict verdict;
    (void)state;
    checker.apply = only_add;
    FAILS(pleach_checker_run(&verdict, &checker), PLEACH_EINVAL, "value for \"remove x\"");
    checker.read = NULL;
    checker.apply = checker.specification = yield_by_context;
    checker.context = (pleach_value[]){pleach_int(1), pleach_json("1", 1)};
    assert_int_equal(failing_steps(checker, "another kind of value"), 1);
    checker.context = (pleach_value[]){pleach_string_n("a\0b", 3), pleach_string_n("a\0c", 3)};
    assert_int_equal(failing_steps(checker, "first differ at offset 2"), 1);
}

static const char *refuse_to_merge(pleach_merge_job *job)
{
    (void)job;
    return "these do not go together";
}

static void a_merge_that_fails_is_a_verdict_and_a_bad_checker_an_error(void **state)
{
    pleach_checker checker = checker_of(refuse_to_merge, false, false);
    pleach_verdict verdict;
    (void)state;
    assert_int_equal(failing_steps(checker, "these do not go together"), 3);
    FAILS(pleach_checker_run(NULL, &checker), PLEACH_EINVAL, "NULL");
    checker.steps = 17;
    FAILS(pleach_checker_run(&verdict, &checker), PLEACH_ELIMIT, "16 steps");
    checker.model = append;
    FAILS(pleach_checker_run(&verdict, &checker), PLEACH_EINVAL, "either");
    checker.apply = NULL;
    FAILS(pleach_checker_run(&verdict, &checker), PLEACH_EINVAL, "apply");
}

/* ---- The explorer against brute force ---- */

#define FORCED_STEPS 5

typedef PL_ARRAY(uint64_t) outcomes;

static uint64_t mix(uint64_t hash, uint64_t more)
{
    hash = (hash + 1) * 0x9E3779B97F4A7C15U;
    return (hash ^ hash >> 29) * 0xBF58476D1CE4E5B9U + more;
}

static pleach_status count_one(pleach *txn, const pl_events_so_far *past, void *context)
{
    (void)past, (void)context;
    return pleach_counter_add(txn, "c", 1);
}

/* All that a replica's state can depend on: its events with their order in time, who made them and
 * what they saw, and the operations and pulls by which it got them. */
static pleach_status note_outcome(pleach *snapshot, const pl_events_so_far *past, uint64_t seen,
                                  void *context)
{
    const pl_scenario *story = (const void *)((const char *)past - offsetof(pl_scenario, past));
    uint64_t routes[PL_MAX_REPLICAS] = {0}, outcome = 0;
    (void)snapshot;
    for (const pl_move *move = story->moves; move < story->moves + story->length; move++)
        outcome = routes[move->replica] = mix(mix(routes[move->replica], move->is_pull),
                                              move->is_pull ? routes[move->what] : move->what);
    for (size_t i = 0; i < past->count; i++) {
        const pleach_event *event = &past->events[i];
        if (!(seen >> i & 1)) continue;
        outcome = mix(outcome, event->operation);
        for (size_t earlier = 0; earlier < i; earlier++)
            if (seen >> earlier & 1)
                outcome = mix(mix(outcome, event->saw >> earlier & 1),
                              event->replica == past->events[earlier].replica);
    }
    return PL_PUSH((outcomes *)context, outcome);
}

static void try_every_move(pl_scenario *story)
{
    for (unsigned i = 0; i < 3 * 5 && story->length < FORCED_STEPS; i++) {
        bool is_pull = i % 5 < 3;
        pleach_status rc = pl_scenario_advance(story, (pl_move){i / 5, is_pull, i % 5 % 3, 0});
        if (rc == PLEACH_ECANCELLED) continue;
        OK(rc);
        try_every_move(story);
        pl_scenario_take_back(story);
    }
}

static int compare_outcomes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(uint64_t));
}

static void the_histories_that_are_left_out_lead_to_nothing_new(void **state)
{
    outcomes explored = {0}, forced = {0};
    pl_subject subject = {(const char *[]){"one", "another", NULL}, NULL, count_one, note_outcome,
                          &explored};
    pleach_verdict verdict = {0};
    pl_scenario *story;
    (void)state;
    OK(pl_explore_all(&verdict, &subject, FORCED_STEPS));
    qsort(explored.items, explored.count, sizeof(uint64_t), compare_outcomes);
    subject.context = &forced;
    OK(pl_scenario_new(&story, &subject));
    try_every_move(story);
    assert_true(forced.count > verdict.histories);
    for (size_t i = 0; i < forced.count; i++)
        assert_non_null(bsearch(&forced.items[i], explored.items, explored.count, sizeof(uint64_t),
                                compare_outcomes));
    pl_scenario_free(story);
    free(explored.items);
    free(forced.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_published_set_fails_and_its_repair_passes),
        cmocka_unit_test(the_published_log_fails_and_its_repair_passes),
        cmocka_unit_test(a_random_history_that_fails_is_shortened),
        cmocka_unit_test(the_ordering_rules_count),
        cmocka_unit_test(rules_that_cannot_be_meant_are_named),
        cmocka_unit_test(what_would_pass_unseen_is_spelled_out),
        cmocka_unit_test(a_merge_that_fails_is_a_verdict_and_a_bad_checker_an_error),
        cmocka_unit_test(the_histories_that_are_left_out_lead_to_nothing_new),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
