/* Each allocation, write and flush of an operation fails in turn. The operation then either
 * succeeds all the same, or says why not and loses nothing. */
#include "tests/engine/faults.h"
#include "tests/support/net_node.h"

#include "storage/base/error.h"

#include <glob.h>
#include <unistd.h>

static pleach *ana, *ben;
static bool was_reopened;

typedef struct operation {
    void (*prepare)(void);
    pleach_status (*attempt)(void);
    void (*verify)(bool succeeded);
} operation;

/* After failing to write its header, LMDB refuses all work until it is opened again. */
static bool must_be_reopened(pleach *peer)
{
    pleach_info *info;
    pleach_status rc = pleach_info_get(&info, peer);
    pleach_info_free(info);
    if (rc != PLEACH_OK) FAILS(rc, PLEACH_EIO, "open it again");
    return rc != PLEACH_OK;
}

static void fail_each_call(const operation *op, fault_kind kind)
{
    static const pleach_status errors[] = {[ALLOCATION_FAULT] = PLEACH_ENOMEM,
                                           [WRITE_FAULT] = PLEACH_EFULL,
                                           [MAP_FAULT] =
                                               PLEACH_EUNREACHABLE, /* Asks to sync again. */

                                           [DISK_FAULT] = PLEACH_EIO};
    unsigned passes = 0;
    for (bool struck = true; struck; passes++) {
        assert_int_equal(leave_scratch(NULL) || enter_scratch(NULL), 0);
        ana = with_tally(found_group("ana"));
        ben = with_tally(clone_peer(ana, "ben"));
        op->prepare();
        fault_arm(kind, passes);
        pleach_status rc = op->attempt();
        struck = fault_disarm();
        if (rc != PLEACH_OK && (!struck || rc != errors[kind]))
            fail_msg("with call %u failing: %d, %s", passes, rc, pleach_message(rc));
        was_reopened = ana && kind == DISK_FAULT && must_be_reopened(ana);
        if (was_reopened) close_peer(ana);
        if (was_reopened || !ana) ana = with_tally(open_peer("ana", NULL));
        op->verify(rc == PLEACH_OK);
        OK(pleach_check(ana));
    }
    assert_true(passes > 1 || kind == WRITE_FAULT || kind == MAP_FAULT);
}

static void fail_everything(operation op)
{
    fail_each_call(&op, ALLOCATION_FAULT);
    fail_each_call(&op, WRITE_FAULT);
    fail_each_call(&op, MAP_FAULT);
    fail_each_call(&op, DISK_FAULT);
}

#define START "{c:1,l:[a,b],t:ab,u:1}"

static void write_together(void)
{
    play(ana, "add c 1; splice l 0,0,ab; type t 0,0,ab; tally u 1");
    pull(ben, ana);
}

static pleach_status write_each_type(pleach *txn)
{
    const pleach_value value = pleach_string("x");
    PL_TRY(pleach_counter_add(txn, "c", 1));
    PL_TRY(pleach_flag_enable(txn, "m/f"));
    PL_TRY(pleach_register_set(txn, "m/r", value));
    PL_TRY(pleach_set_add(txn, "m/s", value));
    PL_TRY(pleach_log_append(txn, "m/g", value));
    PL_TRY(pleach_queue_push(txn, "m/q", value));
    PL_TRY(pleach_list_splice(txn, "l", 1, 1, &value, 1));
    PL_TRY(pleach_list_move(txn, "l", 0, 1));
    PL_TRY(pleach_text_set(txn, "t", "axb", 3));
    return pleach_custom_set(txn, "u", "tally", pleach_int(2));
}

static pleach_status write_transaction(void)
{
    pleach *txn;
    PL_TRY(pleach_begin(&txn, ana));
    pleach_status rc = write_each_type(txn);
    if (rc == PLEACH_OK) return pleach_commit(txn, NULL);
    pleach_rollback(txn);
    return rc;
}

static void expect_all_or_nothing(bool succeeded)
{
    pull(ben, ana);
    assert_true(same_state(ana, ben));
    EXPECT(ben, "", succeeded ? "{c:2,l:[x,a],m:{f:true,g:[x],q:[x],r:x,s:[x]},t:axb,u:2}" : START);
}

static void a_transaction(void **state)
{
    (void)state;
    fail_everything((operation){write_together, write_transaction, expect_all_or_nothing});
}

#define OURS "add c 2; splice l 0,0,x; type t 0,1,x; tally u 2"
#define THEIRS "add c 4; move l 0,1; type t 2,0,y; tally u 4"
#define MERGED "{c:7,l:[x,b,a],t:xby,u:7}"

static void write_apart(void)
{
    write_together();
    play(ana, OURS);
    play(ben, THEIRS);
}

static pleach_status pull_and_read(void)
{
    pleach_value value;
    PL_TRY(pleach_pull(ana, ben, NULL));
    PL_TRY(pleach_custom_get(&value, ana, "u", "tally"));
    assert_int_equal(value.integer, 7);
    return PLEACH_OK;
}

static void expect_merge(bool succeeded)
{
    if (!succeeded) pull(ana, ben);
    EXPECT(ana, "", MERGED);
}

static void a_merge(void **state)
{
    (void)state;
    fail_everything((operation){write_apart, pull_and_read, expect_merge});
}

static void write_on_a_branch(void)
{
    write_together();
    OK(pleach_branch_create(ana, "draft", NULL));
    pleach *draft = with_tally(open_branch("ana", "draft"));
    play(draft, THEIRS);
    close_peer(draft);
    play(ana, OURS);
}

static pleach_status merge_branch(void)
{
    return pleach_merge(ana, "draft");
}

static void expect_branch_merge(bool succeeded)
{
    if (!succeeded) OK(merge_branch());
    EXPECT(ana, "", MERGED);
}

static void a_merge_of_a_branch(void **state)
{
    (void)state;
    fail_everything((operation){write_on_a_branch, merge_branch, expect_branch_merge});
}

static void write_one_commit(void)
{
    pleach *txn;
    write_together();
    OK(pleach_begin(&txn, ana));
    play(txn, OURS);
    OK(pleach_commit(txn, NULL));
}

static bool go_on(const pleach_change *change, void *context)
{
    (void)change, (void)context;
    return true;
}

static pleach_status look_back_and_revert(void)
{
    PL_TRY(pleach_diff(ana, "main~", "main", "", go_on, NULL));
    return pleach_revert(ana, last_commit(ana));
}

static void expect_revert(bool succeeded)
{
    EXPECT(ana, "", succeeded ? START : "{c:3,l:[x,a,b],t:xb,u:3}");
}

static void a_diff_and_a_revert(void **state)
{
    (void)state;
    fail_everything((operation){write_one_commit, look_back_and_revert, expect_revert});
}

static void acknowledge_a_merge(void)
{
    write_apart();
    settle((pleach *[]){ana, ben}, 2);
    settle((pleach *[]){ana, ben}, 2);
}

static pleach_status collect(void)
{
    return pleach_gc(NULL, ana, NULL);
}

static void expect_collection(bool succeeded)
{
    if (!succeeded) OK(collect());
    assert_int_equal(commit_count(ana), 0);
    EXPECT(ana, "", MERGED);
}

static void a_collection(void **state)
{
    (void)state;
    fail_everything((operation){acknowledge_a_merge, collect, expect_collection});
}

static void collect_a_merge(void)
{
    write_apart();
    collect_everywhere((pleach *[]){ana, ben}, 2);
}

static pleach_status join(void)
{
    pleach *newcomer;
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = PLEACH_OPEN_TO_JOIN;
    options.name = "cleo";
    PL_TRY(pleach_open(&newcomer, "cleo", &options));
    pleach_status rc = pleach_clone(newcomer, ana, NULL);
    pleach_close(newcomer);
    return rc;
}

static void expect_newcomer(bool succeeded)
{
    if (!succeeded) OK(join());
    pleach *newcomer = with_tally(open_peer("cleo", NULL));
    EXPECT(newcomer, "", MERGED);
    OK(pleach_check(newcomer));
}

static void a_join_from_a_snapshot(void **state)
{
    (void)state;
    fail_everything((operation){collect_a_merge, join, expect_newcomer});
}

static void reopen_buffered(void)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.buffered = true;
    options.flush_ms = 3600000;
    write_together();
    close_peer(ana);
    ana = with_tally(open_peer("ana", &options));
    play(ana, OURS);
}

static pleach_status flush(void)
{
    return pleach_flush(ana);
}

/* Only closing the store gives up the commits that could not be flushed. */
static void expect_flush(bool succeeded)
{
    if (!succeeded) OK(flush());
    pull(ben, ana);
    EXPECT(ben, "", was_reopened ? START : "{c:3,l:[x,a,b],t:xb,u:3}");
}

static void a_flush(void **state)
{
    (void)state;
    fail_everything((operation){reopen_buffered, flush, expect_flush});
}

static pleach_status found(void)
{
    pleach *founder;
    PL_TRY(pleach_open(&founder, "cleo", NULL));
    pleach_close(founder);
    return PLEACH_OK;
}

static void expect_founder(bool succeeded)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    if (succeeded) options.mode = PLEACH_OPEN_EXISTING;
    pleach *founder = open_peer("cleo", &options);
    play(founder, "add c 1");
    OK(pleach_check(founder));
}

static void the_making_of_a_store(void **state)
{
    (void)state;
    fail_everything((operation){write_together, found, expect_founder});
}

static void expect_no_copy(void)
{
    glob_t found;
    assert_int_equal(glob("copy*", 0, NULL, &found), GLOB_NOMATCH);
    globfree(&found);
}

static pleach_status back_up(void)
{
    return pleach_backup(ana, "copy");
}

static void expect_backup(bool succeeded)
{
    if (succeeded)
        EXPECT(with_tally(open_peer("copy", NULL)), "", START);
    else
        expect_no_copy();
}

static void a_backup(void **state)
{
    const operation allocating_nothing = {write_together, back_up, expect_backup};
    (void)state;
    fail_each_call(&allocating_nothing, WRITE_FAULT);
    fail_each_call(&allocating_nothing, DISK_FAULT);
}

static pleach_status write_bundle(void)
{
    return pleach_bundle_write(NULL, ben, "copy", NULL);
}

static pleach_status read_bundle(void)
{
    return pleach_bundle_read(NULL, ana, "copy", NULL);
}

static void expect_bundle(bool succeeded)
{
    if (!succeeded) expect_no_copy();
    if (!succeeded) OK(write_bundle());
    OK(read_bundle());
    EXPECT(ana, "", MERGED);
}

static void the_writing_of_a_bundle(void **state)
{
    (void)state;
    fail_everything((operation){write_apart, write_bundle, expect_bundle});
}

static void write_a_bundle_apart(void)
{
    write_apart();
    OK(write_bundle());
}

static void expect_bundle_merge(bool succeeded)
{
    if (!succeeded) OK(read_bundle());
    EXPECT(ana, "", MERGED);
}

static void the_reading_of_a_bundle(void **state)
{
    (void)state;
    fail_everything((operation){write_a_bundle_apart, read_bundle, expect_bundle_merge});
}

static void fall_behind_the_horizon(void)
{
    pleach_bundle_options full = PLEACH_BUNDLE_OPTIONS_INIT;
    full.full = true;
    OK(pleach_backup(ana, "restored"));
    collect_a_merge();
    for (int i = 0; i < 4; i++) { /* Each is a run of the history that comes with the state. */
        OK(pleach_register_set(ana, "long", pleach_string(text_of("%02000d", i))));
        pull(ben, ana);
        OK(pleach_register_set(ben, "long", pleach_string(text_of("%02000d", i))));
    }
    OK(pleach_bundle_write(NULL, ben, "copy", &full));
    ana = with_tally(open_peer("restored", NULL));
}

static void expect_bens_state(bool succeeded)
{
    assert_true(succeeded);
    assert_true(same_state(ana, ben));
}

static void a_full_bundle_outgrows_the_map(void **state)
{
    (void)state;
    fail_each_call(&(operation){fall_behind_the_horizon, read_bundle, expect_bens_state},
                   MAP_FAULT);
}

static void write_and_close(void)
{
    write_together();
    close_peer(ana);
    ana = NULL;
}

static pleach_status compact(void)
{
    return pleach_compact("ana");
}

static void expect_the_same(bool succeeded)
{
    (void)succeeded;
    assert_int_not_equal(access("ana/compact.mdb", F_OK), 0);
    EXPECT(ana, "", START);
}

/* Its copy has a map of its own, which is large enough from the start. */
static void a_compaction(void **state)
{
    const operation compaction = {write_and_close, compact, expect_the_same};
    (void)state;
    fail_each_call(&compaction, ALLOCATION_FAULT);
    fail_each_call(&compaction, WRITE_FAULT);
    fail_each_call(&compaction, DISK_FAULT);
}

static pleach_watch *watch;
static int64_t watched_before, watched_after;

static void read_both_sides(const pleach_change *change, void *failure)
{
    pleach_status rc = change->status;
    if (rc == PLEACH_OK) rc = pleach_counter_get(&watched_before, change->before, "c");
    if (rc == PLEACH_OK) rc = pleach_counter_get(&watched_after, change->after, "c");
    pl_failure_keep(failure, rc);
}

static pl_failure callback_failure;

/* Enough writes for the watch to copy what they replace. */
static pleach_status watch_and_fall_behind(void)
{
    const pleach_watch_options manual = {sizeof manual, true};
    watched_before = watched_after = 0;
    callback_failure.status = PLEACH_OK;
    PL_TRY(pleach_watch_start(&watch, ana, "c", read_both_sides, &callback_failure, &manual));
    for (int i = 0; i < 5; i++)
        PL_TRY(pleach_counter_add(ana, "c", 1));
    PL_TRY(pleach_watch_poll(watch));
    return pl_failure_raise(&callback_failure);
}

static void expect_nothing_missed(bool succeeded)
{
    int64_t count;
    OK(pleach_counter_get(&count, ana, "c"));
    if (watch && !succeeded) {
        OK(pleach_counter_add(ana, "c", 1));
        count++;
        OK(pleach_watch_poll(watch));
    }
    if (watch) assert_int_equal(watched_after, count);
    if (succeeded) assert_int_equal(watched_before, 1);
    pleach_watch_stop(watch);
}

static void a_watch(void **state)
{
    (void)state;
    fail_each_call(&(operation){write_together, watch_and_fall_behind, expect_nothing_missed},
                   ALLOCATION_FAULT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_transaction),
        STORY(a_merge),
        STORY(a_merge_of_a_branch),
        STORY(a_diff_and_a_revert),
        STORY(a_collection),
        STORY(a_join_from_a_snapshot),
        STORY(a_flush),
        STORY(the_making_of_a_store),
        STORY(a_backup),
        STORY(the_writing_of_a_bundle),
        STORY(the_reading_of_a_bundle),
        STORY(a_full_bundle_outgrows_the_map),
        STORY(a_compaction),
        STORY(a_watch),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
