/* Undoing one commit, and all of a member's. */
#include "tests/support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct undoing {
    const char *before, *reverted, *later, *result;
} undoings[] = {
    {"add c 1", "add c 10", "add c 100", "{c:101}"},
    {"add c 1", "mul c 5", "", "{c:1}"},
    {"add c 1", "add c 10", "remove c; add c 100", "{c:100}"},
    {"add c 5", "remove c", "add c 1", "{c:6}"},
    {"add c 5", "add c 1; remove c; add c 2", "", "{c:5}"},
    {"", "add m/c 5", "", "{}"},
    {"", "add m/c 5", "add m/c 1", "{m:{c:1}}"},
    {"set r a", "set r b; set r c", "", "{r:a}"},
    {"set r a", "set r b", "set r c", "{r:c}"},
    {"set r a", "remove r", "set r c", "{r:c}"},
    {"enable f", "disable f", "", "{f:true}"},
    {"disable f", "enable f", "", "{f:false}"},
    {"disable f", "enable f", "enable f", "{f:true}"},
    {"include s x", "include s x; include s y", "include s z", "{s:[x,z]}"},
    {"include s x", "exclude s x", "include s y", "{s:[x,y]}"},
    {"append l 1", "append l 2", "append l 3", "{l:[1,3]}"},
    {"append l 1; append l 2", "trim l 0", "append l 3", "{l:[1,2,3]}"},
    {"push q 1; push q 2", "pop q", "push q 3", "{q:[1,2,3]}"},
    {"", "set a/b/x 1", "", "{}"},
    {"", "set a/b/x 1", "set a/y 2", "{a:{y:2}}"},
    {"set a/x 1; include a/s e; exclude a/s e", "remove a", "set a/y 2", "{a:{s:[],x:1,y:2}}"},
    {"tally t 1", "tally t 10; tally t 20", "tally t 100", "{t:101}"},
    {"tally t 1", "remove t", "", "{t:1}"},
    {"", "tally t 1", "", "{}"},
    {"type t 0,0,abcd", "type t 1,2,xyz", "type t 2,0,Q; type t 0,0,R", "{t:RaQbcd}"},
    {"type t 0,0,abcd", "type t 4,0,xy; type t 3,2", "type t 0,1", "{t:bcd}"},
    {"type m/t 0,0,ab", "remove m", "", "{m:{t:ab}}"},
    {"splice l 0,0,abc", "splice l 1,1,xy", "splice l 0,0,z", "{l:[z,a,b,c]}"},
    {"splice l 0,0,abc", "move l 0,2", "splice l 1,0,z", "{l:[a,b,z,c]}"},
    {"splice l 0,0,ab", "splice l 2,0,c", "move l 2,0", "{l:[a,b]}"},
};

static void a_revert_undoes_one_commit_and_keeps_later_work(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben")), *txn;
    (void)state;
    for (size_t i = 0; i < sizeof undoings / sizeof *undoings; i++) {
        play(ana, "remove /");
        play(ana, undoings[i].before);
        OK(pleach_begin(&txn, ana));
        play(txn, undoings[i].reverted);
        OK(pleach_commit(txn, NULL));
        const char *reverted = last_commit(ana);
        pull(ben, ana);
        play(ben, undoings[i].later);
        pull(ana, ben);
        OK(pleach_revert(i % 2 ? ana : ben, reverted));
        settle((pleach *[]){ana, ben}, 2);
        EXPECT(ana, "", undoings[i].result);
    }
    OK(pleach_check(ben));
}

static void a_revert_can_be_reverted(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    play(ana, "append l 1; append l 2; trim l 1");
    for (int i = 0; i < 5; i++) {
        OK(pleach_revert(ana, "main"));
        EXPECT(ana, "l", i % 2 ? "[2]" : "[1,2]");
    }
    OK(pleach_branch_create(ana, "x", NULL));
    play(open_branch("ana", "x"), "append l 3");
    FAILS(pleach_revert(ana, "x"), PLEACH_EINVAL, "not part of");
}

/* Between the bars, the owner and the thief take turns, and each sees all that came before. */
static const struct {
    const char *turns, *result;
} thefts[] = {
    {"set r a | set r b; set r c; set r d", "{r:a}"},
    {"set r a | set r b | set r c | set r d", "{r:c}"},
    {"set r a | set r b | set r c | remove r", "{r:c}"},
    {"set r a | set r b | remove r | set r d", "{}"},
    {"set r a | remove r; set r b; remove r; set r c", "{r:a}"},
    {"set r a | set r b; set r c | set r e", "{r:e}"},
    {"add c 1 | add c 10; add c 20 | add c 100 | mul c 3", "{c:101}"},
    {"add c 1 | add c 10; remove c; add c 20; remove c", "{c:1}"},
    {"add c 1 | add c 10 | remove c; add c 100 | add c 20; remove c", "{c:100}"},
    {"add c 0 | remove c", "{c:0}"},
    {" | add c 1; add c 2; add m/d 3; remove m", "{}"},
    {"include s x | exclude s x; include s x; include s y | include s z | remove s", "{s:[x,z]}"},
    {"append l 1 | append l 2 | append l 3 | trim l 0; append l 4", "{l:[1,3]}"},
    {"push q 1; push q 2 | pop q; push q 3; pop q; pop q", "{q:[1,2]}"},
    {"tally t 1 | tally t 10; tally t 20 | tally t 100 | tally t 40", "{t:101}"},
    {"tally t 1 | tally t 10 | tally t 100 | tally t 20; remove t", "{t:101}"},
    {"tally t 1 | tally t 10; remove t; tally t 20; tally t 30", "{t:1}"},
    {" | tally t 10; tally t 20", "{}"},
    {"type t 0,0,abc | type t 1,1,xy | type t 2,0,Q | remove t; type t 0,0,z", "{t:aQbc}"},
    {"splice l 0,0,abc | move l 0,2; splice l 0,1,x | splice l 0,0,y | remove /", "{l:[y,a,b,c]}"},
    {"set m/k v | remove m; set m 1; remove /; add m/k 1", "{m:{k:v}}"},
};

static void a_members_commits_are_undone_and_the_others_stay(void **state)
{
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben"));
    pleach *peers[] = {ana, ben};
    (void)state;
    for (size_t i = 0; i < sizeof thefts / sizeof *thefts; i++) {
        char turns[200];
        play(ana, "set other 1; remove /");
        const char *since = last_commit(ana);
        (void)snprintf(turns, sizeof turns, "%s", thefts[i].turns);
        size_t turn = 0;
        for (char *rest = turns, *script; (script = strsep(&rest, "|")); turn++) {
            play(peers[turn % 2], script + strspn(script, " "));
            settle(peers, 2);
        }
        OK(pleach_revert_author(peers[i % 2], "ben", since));
        settle(peers, 2);
        EXPECT(ana, "", thefts[i].result);
    }
    OK(pleach_check(ana));
}

static void what_two_copies_of_a_device_removed_comes_back_once(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    play(ana, "add c 1; add d 1; set r a; append l 1; type t 0,0,ab");
    OK(pleach_tag_create(ana, "safe", NULL));
    pull(ben, ana);
    OK(pleach_backup(ben, "copy"));
    pleach *copy = open_peer("copy", NULL);
    play(ben, "remove /; set r b");
    play(ana, "add c 10");
    pull(copy, ana);
    play(copy, "remove /; set r c");
    settle((pleach *[]){ana, ben, copy}, 3);
    OK(pleach_revert_author(ana, "ben", "safe"));
    EXPECT(ana, "", "{c:11,d:1,l:[1],r:a,t:ab}");
}

static void the_author_is_found_after_its_removal(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *heir;
    (void)state;
    play(ben, "add c 1");
    pull(ana, ben);
    OK(pleach_tag_create(ana, "safe", NULL));
    play(ben, "add c 10; add c 100");
    pull(ana, ben);
    OK(pleach_member_remove(ana, "ben"));
    FAILS(pleach_revert_author(ana, "cy", "safe"), PLEACH_ENOTFOUND, "no member");
    FAILS(pleach_revert_author(ana, "ben", "unsafe"), PLEACH_ENOTFOUND, "unsafe");
    OK(pleach_revert_author(ana, "ben", "safe"));
    EXPECT(ana, "c", "1");
    OK(pleach_gc(NULL, ana, NULL));
    FAILS(pleach_revert_author(ana, "ben", "safe"), PLEACH_ECOLLECTED, "2 of the commits");

    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = PLEACH_OPEN_TO_JOIN;
    options.name = "ben";
    OK(pleach_open(&heir, "heir", &options));
    OK(pleach_clone(heir, ana, NULL));
    pleach_close(heir);
    FAILS(pleach_revert_author(ana, "ben", "main"), PLEACH_EINVAL, "a removed one has");
}

static void a_members_edits_are_undone_with_the_resolution_that_made_them_anew(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    play(ana, "splice l 0,0,ab; add c 5; type t 0,0,one.");
    pull(ben, ana);
    OK(pleach_backup(ben, "copy"));
    play(ana, "splice l 2,0,c; type t 4,0,two.");
    collect_everywhere((pleach *[]){ana, ben}, 2);
    OK(pleach_tag_create(ana, "safe", NULL));
    pleach *copy = open_peer("copy", NULL);
    play(copy, "splice l 0,1; add c 100; type t 0,0,no.");
    pull(ana, copy);
    OK(pleach_branch_create(ana, "x", NULL));
    pleach *branch = open_branch("ana", "x");
    OK(pleach_revert(branch, "main"));
    EXPECT(branch, "", "{c:105,l:[b,c],t:one.two.}");
    OK(pleach_revert_author(ana, "ben", "safe"));
    EXPECT(ana, "", "{c:5,l:[a,b,c],t:one.two.}");
}

static uint64_t length_of(pleach *db, const char *path, bool is_text)
{
    uint64_t length;
    OK(is_text ? pleach_text_length(&length, db, path, PLEACH_CODE_POINTS)
               : pleach_list_length(&length, db, path));
    return length;
}

static void write_at_random(pleach *db, uint64_t *seed, const char *top)
{
    static const char *const writes[][2] = {
        {"add", "c"},     {"set", "r"},   {"include", "s"}, {"exclude", "s"}, {"append", "l"},
        {"trim", "l"},    {"push", "q"},  {"enable", "f"},  {"disable", "f"}, {"tally", "u"},
        {"set", "m/n/r"}, {"add", "m/c"}, {"remove", "m"},  {"remove", "c"},  {"remove", NULL}};
    const size_t count = sizeof writes / sizeof *writes;
    char script[64], path[16];
    size_t choice = random_below(seed, count + 4);
    int number = (int)random_below(seed, 3);
    bool is_text = choice % 2;
    (void)snprintf(path, sizeof path, "%s/%s", top, is_text ? "t" : "k");
    if (choice < count) {
        const char *key = writes[choice][1];
        (void)snprintf(script, sizeof script, "%s %s%s%s %d", writes[choice][0], top,
                       key ? "/" : "", key ? key : "", number);
    } else {
        int length = (int)length_of(db, path, is_text),
            at = (int)random_below(seed, (uint64_t)length + 1);
        if (!is_text && at < length && number == 2)
            (void)snprintf(script, sizeof script, "move %s %d,%d", path, at,
                           (int)random_below(seed, (uint64_t)length));
        else
            (void)snprintf(script, sizeof script, "%s %s %d,%d,%c%c", is_text ? "type" : "splice",
                           path, at, (int)random_below(seed, (uint64_t)(length - at) + 1),
                           'a' + (int)random_below(seed, 26), 'A' + number);
    }
    play(db, script);
}

/* The owner sees none of the thief's writes until the end, so its own state is the right result. */
static void undoing_a_member_gives_what_the_others_wrote(void **state)
{
    uint64_t first = test_seed(), rounds = test_setting("PLEACH_ROUNDS", 100);
    pleach *ana = with_tally(found_group("ana")), *ben = with_tally(clone_peer(ana, "ben")), *txn;
    (void)state;
    for (uint64_t round = first; round < first + rounds; round++) {
        uint64_t seed = round;
        play(ana, "remove /");
        collect_everywhere((pleach *[]){ana, ben}, 2);
        for (uint64_t left = random_below(&seed, 20); left; left--)
            write_at_random(ana, &seed, "a");
        OK(pleach_tag_create(ana, "safe", NULL));
        pull(ben, ana);
        for (uint64_t left = random_below(&seed, 30); left; left--) {
            OK(pleach_begin(&txn, ben));
            do
                write_at_random(txn, &seed, "a");
            while (random_below(&seed, 3) == 0);
            OK(pleach_commit(txn, NULL));
            if (random_below(&seed, 4) == 0) write_at_random(ana, &seed, "b");
            if (random_below(&seed, 4) == 0) play(ana, "add b/c 1; append b/l x");
            if (random_below(&seed, 4) == 0) pull(ben, ana);
            if (random_below(&seed, 9) == 0) write_at_random(ben, &seed, "b");
        }
        char *right = show(ana, "");
        pull(ana, ben);
        OK(pleach_revert_author(ana, "ben", "safe"));
        char *got = show(ana, "");
        if (strcmp(got, right) != 0) fail_msg("seed %d: %s is not %s", (int)round, got, right);
        free(got);
        free(right);
        OK(pleach_tag_delete(ana, "safe"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_revert_undoes_one_commit_and_keeps_later_work),
        STORY(a_revert_can_be_reverted),
        STORY(a_members_commits_are_undone_and_the_others_stay),
        STORY(what_two_copies_of_a_device_removed_comes_back_once),
        STORY(the_author_is_found_after_its_removal),
        STORY(a_members_edits_are_undone_with_the_resolution_that_made_them_anew),
        STORY(undoing_a_member_gives_what_the_others_wrote),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
