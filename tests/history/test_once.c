/* Transactions with a key, and reverts, that several stores make and that count once. */
#include "engine/commit/clock.h"
#include "engine/store/rows.h"
#include "engine/store/store.h"

#include "tests/support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STARTER                                                                                    \
    "add m/c 10; tally u 1; tally u 4; set r x; set r a; enable f; include s e; append g 1; "      \
    "append g 2; push q j; type t 0,0,Hello; splice l 0,0,ab"
#define STARTED "{f:true,g:[1,2],l:[a,b],m:{c:10},q:[j],r:a,s:[e],t:Hello,u:5}"

static void once(pleach *store, const char *key, const char *script)
{
    pleach *txn;
    OK(pleach_begin_once(&txn, store, key));
    play(txn, script);
    OK(pleach_commit(txn, NULL));
}

static const char *together(pleach *store, const char *script)
{
    pleach *txn;
    OK(pleach_begin(&txn, store));
    play(txn, script);
    OK(pleach_commit(txn, NULL));
    return last_commit(store);
}

/* Each of two stores does something, then the same thing as the other, and then something more. */
typedef struct apart {
    const char *common, *same, *first[2], *last[2], *result;
} apart;

static const apart runs[] = {
    {"", STARTER, {"", ""}, {"", ""}, STARTED},
    {"", STARTER, {"", ""}, {"remove /", ""}, "{}"},
    {"",
     "type t 0,0,abcd",
     {"", ""},
     {"type t 1,0,X; type t 4,1", "type t 3,0,Y; type t 0,1"},
     "{t:XbcY}"},
    {"", "splice l 0,0,abc", {"", ""}, {"move l 0,2", "splice l 1,1,x"}, "{l:[x,c,a]}"},
    {"",
     "add c 10; tally u 10",
     {"", ""},
     {"add c 1; tally u 1", "add c 2; tally u 2"},
     "{c:13,u:13}"},
    {"", "push q 1; push q 2", {"", ""}, {"pop q", "push q 3"}, "{q:[2,3]}"},
    {"", "set r a; include s x", {"", ""}, {"set r b; exclude s x", ""}, "{r:b,s:[]}"},
    {"",
     "add m/n/c 1; append m/g x",
     {"set m/n/r 1; append m/g y", ""},
     {"", ""},
     "{m:{g:[x,y],n:{c:1,r:1}}}"},
    {"set m/old 1; type t 0,0,ab",
     "remove m/old; remove t; add m/c 1",
     {"remove m/old", "type t 0,0,c"},
     {"", ""},
     "{m:{c:1}}"},
    {"tally u 1", "tally u 5; tally u 5", {"tally u 100", ""}, {"", "tally u 1000"}, "{u:1111}"},
    {"type t 0,0,ab",
     "type t 1,0,123",
     {"type t 2,0,c", ""},
     {"type t 2,0,X", "type t 3,0,Y"},
     "{t:a1X2Y3bc}"},
    /* The runs disagree about the place. */
    {"type t 0,0,ab", "type t 2,0,123", {"type t 0,0,c", ""}, {"", "type t 3,1"}, "{t:ca13b}"},
    {"splice l 0,0,ab",
     "splice l 2,0,xy",
     {"splice l 1,0,c", ""},
     {"", "move l 3,0"},
     "{l:[y,a,c,x,b]}"},
};

static const apart reverts[] = {
    {"", STARTER, {"", ""}, {"", ""}, "{}"},
    {STARTER, "remove /", {"", ""}, {"", ""}, STARTED},
    {STARTER, "remove /", {"", ""}, {"remove /", ""}, "{}"},
    {"add c 10; splice l 0,0,ab; type t 0,0,abcd",
     "add c 5; splice l 0,1; type t 2,2",
     {"", ""},
     {"", ""},
     "{c:10,l:[a,b],t:abcd}"},
    {"", "add c 5", {"add c 1", ""}, {"", ""}, "{c:1}"},
    {"add c 3", "remove c", {"", "add c 1"}, {"", ""}, "{c:4}"},
    {"tally u 1", "tally u 10", {"tally u 100", "tally u 1000"}, {"tally u 2", ""}, "{u:1103}"},
    {"tally u 1; tally u 2", "remove u", {"", ""}, {"tally u 10", "tally u 100"}, "{u:113}"},
    {"tally u 1; tally u 2", "tally u 4; remove u", {"", ""}, {"tally u 10", ""}, "{u:13}"},
    {"append g 1; append g 2", "trim g 0", {"append g 3", ""}, {"", "trim g 1"}, "{g:[2,3]}"},
    {"set r a", "set r b", {"set r c", ""}, {"", ""}, "{r:c}"},
    {"type t 0,0,abcde",
     "type t 1,3",
     {"type t 0,0,12", "type t 2,0,3"},
     {"type t 4,0,X", "type t 3,0,Y"},
     "{t:12abXcYde3}"},
    {"splice l 0,0,abc", "move l 0,2", {"splice l 3,0,x", ""}, {"", ""}, "{l:[a,b,c,x]}"},
};

static void check_apart(pleach *const peers[2], const apart *one, size_t number, bool is_revert)
{
    char name[PLEACH_COMMIT_NAME_SIZE];
    play(peers[0], "remove /");
    play(peers[0], one->common);
    (void)snprintf(name, sizeof name, "key-%zu", number);
    if (is_revert) (void)snprintf(name, sizeof name, "%s", together(peers[0], one->same));
    settle(peers, 2);
    for (size_t i = 0; i < 2; i++) {
        play(peers[i], one->first[i]);
        if (is_revert)
            OK(pleach_revert(peers[i], name));
        else
            once(peers[i], name, one->same);
        play(peers[i], one->last[i]);
    }
    /* Each is to merge the other's copy into its own. */
    pull(peers[0], peers[1]);
    settle(peers, 2);
    EXPECT(peers[1], "", one->result);
    OK(pleach_check(peers[number % 2]));
}

static void concurrent_runs_of_a_key_count_as_one(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben"));
    (void)state;
    for (size_t i = 0; i < PL_COUNT(runs); i++)
        check_apart((pleach *[]){ana, ben}, &runs[i], i, false);
}

static void concurrent_reverts_of_a_commit_count_as_one(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben"));
    (void)state;
    for (size_t i = 0; i < PL_COUNT(reverts); i++)
        check_apart((pleach *[]){ana, ben}, &reverts[i], i, true);
}

static void a_default_loses_and_other_edits_count_apart(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    play(ana, "set r mine");
    once(ben, "defaults", "set r default");
    once(ana, "gift", "splice l 0,0,a; add c 1");
    once(ben, "gift", "splice l 0,0,a; add c 2");
    settle((pleach *[]){ana, ben}, 2);
    EXPECT(ana, "", "{c:3,l:[a],r:mine}");
}

static uint64_t far_ahead(void)
{
    return (uint64_t)4000000000 * 1000000;
}

static void a_default_shows_who_ran_it_first_and_when(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach_iter *entries;
    const pleach_item *entry;
    (void)state;
    pl_wall_clock_replace(far_ahead);
    play(ana, "set r a");
    pl_wall_clock_replace(NULL);
    pull(ben, ana);
    uint64_t before = pl_wall_clock();
    once(ben, "welcome", "append g hello");
    pull(ana, ben);
    OK(pleach_log_range(&entries, ana, "g", NULL));
    OK(pleach_iter_next(&entry, entries));
    assert_string_equal(entry->author, "ben");
    assert_in_range(entry->time, before, pl_wall_clock());
    pleach_iter_free(entries);
}

static void revert_on_both(pleach *const peers[2], const char *names[2])
{
    for (size_t i = 0; i < 2; i++) {
        OK(pleach_revert(peers[i], names[i]));
        names[i] = last_commit(peers[i]);
    }
}

static void concurrent_values_come_back_and_go_together(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben"));
    pleach *peers[] = {ana, ben};
    (void)state;
    play(ana, "tally u 1");
    settle(peers, 2);
    play(ana, "set m/r a; tally u 10; include s x");
    play(ben, "set m/r a; tally u 100; include s x");
    settle(peers, 2);
    const char *removal = together(ana, "remove /"), *names[] = {removal, removal};
    settle(peers, 2);
    for (int round = 0; round < 4; round++) {
        revert_on_both(peers, names);
        settle(peers, 2);
        EXPECT(ana, "", round % 2 ? "{}" : "{m:{r:a},s:[x],u:111}");
    }
}

static void a_key_is_known_for_good(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    (void)state;
    OK(pleach_begin_once(&txn, ana, "empty"));
    FAILS(pleach_revert(txn, "main"), PLEACH_EINVAL, "cannot revert");
    pleach_rollback(txn);
    once(ana, "empty", "");
    once(ana, "full", "add c 1");
    OK(pleach_revert(ana, "main"));
    collect_everywhere(&ana, 1);
    pleach *ben = clone_peer(ana, "ben");
    FAILS(pleach_begin_once(&txn, ben, "empty"), PLEACH_EEXISTS, "has run");
    FAILS(pleach_begin_once(&txn, ben, "full"), PLEACH_EEXISTS, "has run");
    FAILS(pleach_begin_once(&txn, ben, ""), PLEACH_EINVAL, "not empty");
    FAILS(pleach_begin_once(&txn, ben, NULL), PLEACH_EINVAL, "not empty");
    assert_null(txn);
    EXPECT(ben, "", "{}");
}

static void a_buffered_store_goes_on_from_its_run(void **state)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.buffered = true;
    pleach *ana = with_tally(open_peer("ana", &options));
    (void)state;
    play(ana, "set other 1");
    once(ana, "starter", STARTER);
    play(ana, "remove other");
    EXPECT(ana, "", STARTED);
    play(ana, "remove /");
    OK(pleach_check(ana));
    EXPECT(ana, "", "{}");
}

static void a_group_at_protocol_1_has_no_keys_and_plain_reverts(void **state)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.protocol = 1;
    pleach *ana = with_tally(open_peer("ana", &options)), *txn;
    (void)state;
    FAILS(pleach_begin_once(&txn, ana, "key"), PLEACH_EVERSION, "pleach upgrade");
    play(ana, STARTER "; remove /");
    OK(pleach_begin(&txn, ana));
    OK(pleach_revert(txn, "main"));
    assert_int_equal(memmem(txn->txn.edits.data, txn->txn.edits.size, "\xFFo", 2) != NULL, false);
    OK(pleach_commit(txn, NULL));
    EXPECT(ana, "", STARTED);

    OK(pleach_begin(&txn, ana));
    txn->txn.label = (pl_label){7, 0, 0};
    play(txn, "set r b");
    txn->txn.fills_merge_history = true; /* So that it is merged as a peer's commit is. */
    FAILS(pleach_commit(txn, NULL), PLEACH_EPROTOCOL, "takes protocol 2");
}

static void backups_revert_a_commit_again_after_collection(void **state)
{
    pleach *ana = with_tally(found_group("ana"));
    (void)state;
    play(ana, STARTER);
    const char *mistake = together(ana, "add m/c 5; tally u 1; pop q; type t 1,3; splice l 0,1");
    OK(pleach_backup(ana, "first"));
    OK(pleach_backup(ana, "second"));
    OK(pleach_revert(ana, mistake));
    collect_everywhere(&ana, 1);
    for (int i = 0; i < 2; i++) {
        pleach *backup = with_tally(open_peer(i ? "second" : "first", NULL));
        OK(pleach_revert(backup, mistake));
        settle((pleach *[]){ana, backup}, 2);
        EXPECT(ana, "", STARTED);
    }
}

static void a_backup_runs_the_key_again_after_collection(void **state)
{
    pleach *ana = with_tally(found_group("ana"));
    pleach_gc_options forgetting = PLEACH_GC_OPTIONS_INIT;
    forgetting.forget_original = true;
    (void)state;
    OK(pleach_backup(ana, "kept"));
    OK(pleach_backup(ana, "collected"));
    once(ana, "starter", STARTER);
    play(ana, "pop q; add m/c 1; tally u 1; splice l 0,1");
    collect_everywhere(&ana, 1);

    pleach *kept = with_tally(open_peer("kept", NULL));
    once(kept, "starter", STARTER);
    play(kept, "type t 5,0,!; tally u 10");
    settle((pleach *[]){ana, kept}, 2);
    EXPECT(ana, "", "{f:true,g:[1,2],l:[b],m:{c:11},q:[],r:a,s:[e],t:Hello!,u:16}");

    pleach *collected = with_tally(open_peer("collected", NULL));
    once(collected, "starter", STARTER);
    play(collected, "exclude s e; trim g 1");
    OK(pleach_gc(NULL, collected, &forgetting));
    settle((pleach *[]){ana, collected}, 2);
    EXPECT(ana, "", "{f:true,g:[2],l:[b],m:{c:11},q:[],r:a,s:[],t:Hello!,u:16}");
    OK(pleach_check(ana));
}

static void old_versions_have_either_copy(void **state)
{
    pleach *ana = with_tally(found_group("ana"));
    (void)state;
    OK(pleach_branch_create(ana, "draft", NULL));
    pleach *draft = with_tally(open_branch("ana", "draft"));
    once(ana, "starter", STARTER);
    once(draft, "starter", STARTER);
    const char *copies[] = {last_commit(ana), last_commit(draft)};
    play(draft, "remove /");
    OK(pleach_merge(ana, "draft"));
    EXPECT(ana, "", "{}");
    expect_at(ana, copies[0], STARTED);
    expect_at(ana, copies[1], STARTED);
}

static void a_revert_of_a_revert_reinstates(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben"));
    pleach *peers[] = {ana, ben};
    (void)state;
    play(ana, STARTER);
    const char *mistake =
        together(ana, "add m/c 5; add n 1; tally u 1; pop q; set r b; type t 1,3,ipp; move l 0,1");
    const char *names[] = {mistake, mistake};
    char *wrong = show(ana, "");
    settle(peers, 2);
    /* In the first rounds, each knows only its own copy. */
    for (int round = 0; round < 6; round++) {
        revert_on_both(peers, names);
        if (round > 1) settle(peers, 2);
        EXPECT(ana, "", round % 2 ? wrong : STARTED);
    }
    OK(pleach_revert(ana, mistake));
    uint64_t commits = commit_count(ana);
    OK(pleach_revert(ana, mistake));
    OK(pleach_revert(ana, names[1]));
    assert_int_equal(commit_count(ana), commits);
    OK(pleach_revert(ana, together(ana, "add m/c 7; add m/c -7")));
    assert_int_equal(commit_count(ana), commits + 1);
    EXPECT(ana, "", STARTED);
    OK(pleach_check(ana));
    free(wrong);
}

static void a_member_is_undone_once_however_its_commits_are_reverted(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben"));
    pleach *thief = with_tally(clone_peer(ana, "thief")), *peers[] = {ana, ben, thief};
    (void)state;
    once(ana, "starter", STARTER);
    OK(pleach_tag_create(ben, "safe", NULL));
    OK(pleach_tag_create(ana, "safe", NULL));
    once(thief, "starter", STARTER);
    const char *first = together(thief, "add m/c 5; tally u 1; type t 0,2; trim g 1");
    play(thief, "tally u 20; set r b; set r c");
    OK(pleach_revert(thief, "main"));
    settle(peers, 3);
    OK(pleach_revert(ben, first));
    play(thief, "splice l 0,1; add m/c 100");
    pull(ana, thief);
    OK(pleach_revert_author(ana, "thief", "safe"));
    OK(pleach_revert_author(ben, "thief", "safe"));
    settle(peers, 3);
    EXPECT(ana, "", STARTED);
    uint64_t commits = commit_count(ben);
    OK(pleach_revert_author(ben, "thief", "safe"));
    OK(pleach_revert(ben, first));
    assert_int_equal(commit_count(ben), commits);
}

static void a_derived_row_needs_its_marker(void **state)
{
    static const uint8_t flag[] = {'f' + 2, PL_KEY_END, PL_ROWS, 2 * PLEACH_FLAG + 1};
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *txn;
    (void)state;
    OK(pleach_begin(&txn, ana));
    txn->txn.label = (pl_label){7, 0, PL_DEFAULT_TIME};
    OK(pl_row_create(txn, pl_bytes_of(flag, sizeof flag), pl_bytes_of(NULL, 0)));
    OK(pleach_commit(txn, NULL));
    FAILS(pleach_pull(ben, ana, NULL), PLEACH_EPROTOCOL, "without a marker");
    EXPECT(ben, "", "{}");
}

#define PEERS 3

static void expect_no_digit_twice(pleach *db, const char *path)
{
    char *shown = show(db, path);
    for (const char *digit = "0123456789"; *digit; digit++)
        if (strchr(shown, *digit) != strrchr(shown, *digit))
            fail_msg("%s has %c twice", shown, *digit);
    free(shown);
}

static void edit_at_random(pleach *db, uint64_t *random, unsigned *letters)
{
    char script[64];
    uint64_t length, kind = random_below(random, 2);
    OK(kind ? pleach_list_length(&length, db, "l")
            : pleach_text_length(&length, db, "t", PLEACH_UTF8));
    unsigned at = (unsigned)random_below(random, length + 1), left = (unsigned)length - at;
    unsigned count = (unsigned)random_below(random, (left < 4 ? left : 4) + 1);
    char first = (char)('A' + (*letters)++ % 26);
    if (kind && left && !random_below(random, 3))
        (void)snprintf(script, sizeof script, "move l %u,%u", at,
                       (unsigned)random_below(random, length));
    else
        (void)snprintf(script, sizeof script, "%s %u,%u,%c%c", kind ? "splice l" : "type t", at,
                       count, first, first + 32);
    play(db, script);
}

/* One commit is reverted and reinstated on all sides, among edits that give each copy other places.
 */
static void play_reverts(pleach *const *peers, uint64_t random)
{
    char mistake[PLEACH_COMMIT_NAME_SIZE], latest[PEERS][PLEACH_COMMIT_NAME_SIZE] = {""};
    unsigned letters = 0;
    int64_t tally = 1, sum;
    pleach_value value;
    play(peers[0], "remove /; type t 0,0,(012345); splice l 0,0,(012345); add c 1; tally u 1");
    (void)snprintf(
        mistake, sizeof mistake, "%s",
        together(peers[0], "type t 2,4,6789; splice l 2,4,6789; add c 1000; tally u 1000"));
    settle(peers, PEERS);
    for (int step = 0; step < 24; step++) {
        size_t one = random_below(&random, PEERS), choice = random_below(&random, 8);
        uint64_t commits = commit_count(peers[one]);
        if (choice < 3)
            edit_at_random(peers[one], &random, &letters);
        else if (choice == 3)
            play(peers[one], "add c 1; tally u 1");
        else if (choice < 6)
            pull(peers[one], peers[(one + choice - 3) % PEERS]);
        else
            OK(pleach_revert(peers[one], choice == 6 || !latest[one][0] ? mistake : latest[one]));
        tally += choice == 3;
        if (choice >= 6 && commit_count(peers[one]) > commits)
            (void)snprintf(latest[one], sizeof latest[one], "%s", last_commit(peers[one]));
    }
    settle(peers, PEERS);
    OK(pleach_revert(peers[0], mistake));
    OK(pleach_counter_get(&sum, peers[0], "c"));
    OK(pleach_custom_get(&value, peers[0], "u", "tally"));
    assert_int_equal(sum, tally);
    assert_int_equal(value.integer, tally);
    expect_no_digit_twice(peers[0], "l");
    expect_no_digit_twice(peers[0], "t");
}

static void copies_in_any_order_count_once(void **state)
{
    pleach *ana = with_tally(found_group("ana"));
    pleach *peers[PEERS] = {ana, with_tally(clone_peer(ana, "ben")),
                            with_tally(clone_peer(ana, "cleo"))};
    uint64_t seed = test_seed();
    (void)state;
    for (uint64_t round = 0; round < test_setting("PLEACH_ROUNDS", 30); round++) {
        play_reverts(peers, seed + round);
        settle(peers, PEERS);
        if (round % 10 != 9) continue;
        OK(pleach_check(ana));
        collect_everywhere(peers, PEERS);
    }
}

static void run_unless_seen(pleach *store, const char *key, unsigned round)
{
    char script[128];
    pleach *txn;
    pleach_status rc = pleach_begin_once(&txn, store, key);
    if (rc == PLEACH_EEXISTS) return;
    OK(rc);
    (void)snprintf(script, sizeof script,
                   "add c 1000; append g %u; type t 0,0,0123; splice l 0,0,0123", round);
    play(txn, script);
    OK(pleach_commit(txn, NULL));
}

/* A store and two of its backups run one key, edit and collect, and meet in any order. */
static void play_comebacks(uint64_t random, unsigned round)
{
    char names[PEERS][24];
    pleach *peers[PEERS];
    pleach_gc_options forgetting = PLEACH_GC_OPTIONS_INIT;
    unsigned letters = 0;
    int64_t sum;
    uint64_t entries;
    bool all_collect = round % 4 < 2;
    forgetting.forget_original = true;
    for (unsigned i = 0; i < PEERS; i++) {
        (void)snprintf(names[i], sizeof names[i], "store-%u-%u", round, i);
        if (i) OK(pleach_backup(peers[0], names[i]));
        peers[i] = open_peer(names[i], NULL);
        if (!i && round % 2) play(peers[0], "type t 0,0,(); splice l 0,0,()");
    }
    for (int step = 0; step < 16; step++) {
        size_t one = random_below(&random, PEERS), choice = random_below(&random, 8);
        if (choice < 3)
            run_unless_seen(peers[one], "key", round);
        else if (choice < 5)
            edit_at_random(peers[one], &random, &letters);
        else if (choice < 7)
            pull(peers[one], peers[(one + choice - 4) % PEERS]);
        else
            OK(pleach_gc(NULL, peers[all_collect ? one : 0], &forgetting));
    }
    run_unless_seen(peers[0], "key", round);
    settle(peers, PEERS);
    OK(pleach_counter_get(&sum, peers[0], "c"));
    OK(pleach_log_length(&entries, peers[0], "g"));
    assert_int_equal(sum, 1000);
    assert_int_equal(entries, 1);
    expect_no_digit_twice(peers[0], "l");
    /* A merge by state keeps both forms of a word that was changed. */
    if (!all_collect) expect_no_digit_twice(peers[0], "t");
    for (unsigned i = 0; i < PEERS; i++) {
        OK(pleach_check(peers[i]));
        close_peer(peers[i]);
        assert_int_equal(delete_folder(names[i]), 0);
    }
}

static void a_key_counts_once_through_comebacks(void **state)
{
    uint64_t seed = test_seed();
    (void)state;
    for (unsigned round = 0; round < test_setting("PLEACH_ROUNDS", 30); round++)
        play_comebacks(seed + round, round);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(concurrent_runs_of_a_key_count_as_one),
        STORY(concurrent_reverts_of_a_commit_count_as_one),
        STORY(a_default_loses_and_other_edits_count_apart),
        STORY(a_default_shows_who_ran_it_first_and_when),
        STORY(concurrent_values_come_back_and_go_together),
        STORY(a_key_is_known_for_good),
        STORY(a_buffered_store_goes_on_from_its_run),
        STORY(a_group_at_protocol_1_has_no_keys_and_plain_reverts),
        STORY(a_backup_runs_the_key_again_after_collection),
        STORY(backups_revert_a_commit_again_after_collection),
        STORY(old_versions_have_either_copy),
        STORY(a_revert_of_a_revert_reinstates),
        STORY(a_member_is_undone_once_however_its_commits_are_reverted),
        STORY(a_derived_row_needs_its_marker),
        STORY(copies_in_any_order_count_once),
        STORY(a_key_counts_once_through_comebacks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
