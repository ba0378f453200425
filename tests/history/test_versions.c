/* Naming and reading versions, diffs, the log, tags, branches and reverting. */
#include "tests/support/copies.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *joined(const char *a, const char *separator, const char *b)
{
    static char text[256];
    (void)snprintf(text, sizeof text, "%s%s%s", a, separator, b);
    return text;
}

static void fails_at(pleach *store, const char *version, pleach_status status, const char *words)
{
    pleach *snapshot;
    FAILS(pleach_snapshot_at(&snapshot, store, version), status, words);
}

static void every_form_of_name_finds_its_version(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    char without_hash[PLEACH_COMMIT_NAME_SIZE];
    (void)state;
    play(ana, "add n 1");
    const char *first = last_commit(ana);
    play(ben, "add n 10");
    const char *second = last_commit(ben);
    pull(ana, ben);
    play(ana, "remove n; add n 100");
    expect_at(ana, NULL, "{n:100}");
    expect_at(ana, "main~", "{}");
    expect_at(ana, "HEAD~2", "{n:11}");
    expect_at(ana, "HEAD~~1~", "{n:1}");
    expect_at(ana, second, "{n:10}");
    expect_at(ana, joined(second, "~", ""), "{}");
    expect_at(ana, joined(first, "+", second), "{n:11}");
    (void)snprintf(without_hash, sizeof without_hash, "%.*s", (int)strlen(first) - 7, first);
    expect_at(ana, without_hash, "{n:1}");
    fails_at(ana, "main~99", PLEACH_ENOTFOUND, "before the group's first commit");
    fails_at(ana, "main~x", PLEACH_EINVAL, "only a number");
    fails_at(ana, "nothing", PLEACH_ENOTFOUND, "'nothing'");
    fails_at(ana, "main+", PLEACH_ENOTFOUND, "''");
    fails_at(ana, joined(without_hash, "-", "zz"), PLEACH_ENOTFOUND, "no commit");

    OK(pleach_tag_create(ana, "v1", second));
    collect_everywhere((pleach *[]){ana, ben}, 2);
    fails_at(ana, first, PLEACH_ECOLLECTED, "has been collected");
    fails_at(ana, "main~", PLEACH_ECOLLECTED, "has been collected");
    FAILS(pleach_revert(ana, first), PLEACH_ECOLLECTED, "has been collected");
    expect_at(ana, "v1", "{n:10}");
    expect_at(ana, last_commit(ana), "{n:100}");
    OK(pleach_check(ana));
    FAILS(pleach_branch_create(ana, "v1", NULL), PLEACH_EEXISTS, "tag 'v1'");
    FAILS(pleach_tag_create(ana, "a+b", NULL), PLEACH_EINVAL, "cannot name");
    OK(pleach_tag_delete(ana, "v1"));
    FAILS(pleach_tag_delete(ana, "v1"), PLEACH_ENOTFOUND, "no tag");
    OK(pleach_check(ana));
}

static bool note_change(const pleach_change *change, void *heard)
{
    char *before = show(change->before, change->path), *after = show(change->after, change->path);
    size_t size = strlen(heard);
    (void)snprintf((char *)heard + size, 256 - size, "%s %.9s>%.9s;", change->path, before, after);
    free(before);
    free(after);
    return true;
}

static void expect_diff(pleach *store, const char *from, const char *to, const char *path,
                        const char *wanted)
{
    char heard[256] = "";
    OK(pleach_diff(store, from, to, path, note_change, heard));
    assert_string_equal(heard, wanted);
}

static void a_diff_lists_only_what_differs(void **state)
{
    static char large[5000];
    pleach *ana = found_group("ana"), *txn;
    (void)state;
    memset(large, 'x', sizeof large - 1);
    OK(pleach_begin(&txn, ana));
    for (int i = 0; i < 5000; i++) {
        char path[32];
        (void)snprintf(path, sizeof path, "m/%d", i);
        OK(pleach_register_set(txn, path, pleach_int(i)));
    }
    OK(pleach_register_set(txn, "large", pleach_string(large)));
    OK(pleach_commit(txn, NULL));
    play(ana, "set m/17 x; remove m/4000; add n 1");
    OK(pleach_tag_create(ana, "kept", NULL));
    play(ana, "remove large; set m/17 y; set m/17 z; set m/17 w; set m/17 v");
    expect_diff(ana, "main~8", "main~5", "", "m/17 17>x;m/4000 4000>absent;n absent>1;");
    expect_diff(ana, "main~5", "main~8", "m", "m/17 x>17;m/4000 absent>4000;");
    expect_diff(ana, "main~4", "kept", "", "large absent>xxxxxxxxx;");
    expect_diff(ana, "main", "main", "", "");
}

static void a_criss_cross_has_a_merge_base_with_two_heads(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    char *base;
    (void)state;
    play(ana, "add n 1");
    play(ben, "add n 10");
    const char *crossed[] = {last_commit(ana), last_commit(ben)};
    settle((pleach *[]){ana, ben}, 2);
    play(ana, "add n 100");
    play(ben, "add n 1000");
    pull(ana, ben);
    OK(pleach_merge_base(&base, ana, last_commit(ana), last_commit(ben)));
    assert_true(strstr(base, crossed[0]) && strstr(base, crossed[1]));
    assert_int_equal(strlen(base), strlen(crossed[0]) + 1 + strlen(crossed[1]));
    expect_at(ana, base, "{n:11}");
    pleach_free(base);
    OK(pleach_merge_base(&base, ana, "main", crossed[1]));
    assert_string_equal(base, crossed[1]);
    pleach_free(base);
}

static void the_history_lists_each_commit_before_its_parents(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach_history *history;
    const pleach_commit_info *commit;
    char heard[256] = "";
    (void)state;
    play(ana, "add a/b/n 1");
    play(ben, "set r 1");
    pull(ana, ben);
    play(ana, "remove a");
    pull(ben, ana);
    play(ben, "set r 2");
    OK(pleach_history_open(&history, ben, NULL));
    for (size_t size = 0; OK(pleach_history_next(&commit, history)), commit;)
        size += (size_t)snprintf(heard + size, sizeof heard - size, "%s:%s/%zu ", commit->author,
                                 commit->path_count ? commit->paths[0] : commit->added_member,
                                 commit->parent_count);
    pleach_history_free(history);
    assert_string_equal(heard, "ben:r/1 ana:a/b/n/2 ben:r/1 ana:a/b/n/1 ana:ben/1 ana:ana/0 ");
}

static bool note_ref(const pleach_ref *ref, void *heard)
{
    size_t size = strlen(heard);
    (void)snprintf((char *)heard + size, 64 - size, "%s+%d-%d ", ref->name, (int)ref->ahead,
                   (int)ref->behind);
    return true;
}

static void branches_merge_in_any_direction_and_stay_private_until_then(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    char refs[64] = "";
    (void)state;
    OK(pleach_branch_create(ana, "x", NULL));
    OK(pleach_branch_create(ana, "y", NULL));
    pleach *x = open_branch("ana", "x"), *y = open_branch("ana", "y");
    play(x, "add n 1; add n 2");
    play(y, "add n 10");
    play(ana, "add n 100");
    OK(pleach_merge(y, "x"));
    play(x, "add n 4");
    OK(pleach_merge(x, "main"));
    pull(ben, ana);
    EXPECT(x, "n", "107");
    EXPECT(y, "n", "13");
    EXPECT(ben, "n", "100");
    OK(pleach_refs_each(ana, note_ref, refs));
    assert_string_equal(refs, "x+3-0 y+3-1 ");
    FAILS(pleach_pull(ben, x, NULL), PLEACH_EINVAL, "not on the branch 'x'");

    OK(pleach_merge(ana, "y")); /* Brings the first two of x's three commits. */
    pull(ben, ana);
    EXPECT(ben, "n", "113");
    OK(pleach_branch_delete(ana, "y", false));
    FAILS(pleach_counter_add(y, "n", 1), PLEACH_ENOTFOUND, "no branch 'y'");
    OK(pleach_tag_create(ana, "no-excuse", "x"));
    FAILS(pleach_branch_delete(ana, "x", false), PLEACH_EBUSY, "1 commits that are not merged");
    OK(pleach_tag_delete(ana, "no-excuse"));
    EXPECT(x, "n", "107");
    OK(pleach_branch_delete(ana, "x", true));
    collect_everywhere((pleach *[]){ana, ben}, 2);
    EXPECT(ana, "n", "113");
    OK(pleach_check(ana));
    OK(pleach_check(ben));
}

static void a_finished_branch_passes_its_writer_on(void **state)
{
    pleach *ana = found_group("ana");
    pleach_commit_id ids[2];
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        OK(pleach_branch_create(ana, "draft", NULL));
        pleach *draft = open_branch("ana", "draft");
        play(draft, "add n 1");
        OK(pleach_last_commit(&ids[i], draft));
        OK(pleach_merge(ana, "draft"));
        OK(pleach_branch_delete(ana, "draft", false));
    }
    assert_int_equal(ids[0].writer, ids[1].writer);
    EXPECT(clone_peer(ana, "ben"), "n", "2");
}

static void a_branch_that_a_copy_merged_counts_once(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    OK(pleach_branch_create(ana, "x", NULL));
    pleach *x = open_branch("ana", "x");
    play(x, "add n 1");
    copy_store("ana", "copy");
    play(x, "add n 10");
    pleach *copy = open_peer("copy", NULL);
    OK(pleach_merge(copy, "x"));
    pull(ana, copy);
    EXPECT(ana, "n", "1");
    OK(pleach_merge(ana, "x"));
    settle((pleach *[]){ana, copy}, 2);
    EXPECT(copy, "n", "11");
    OK(pleach_check(ana));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(every_form_of_name_finds_its_version),
        STORY(a_diff_lists_only_what_differs),
        STORY(a_criss_cross_has_a_merge_base_with_two_heads),
        STORY(the_history_lists_each_commit_before_its_parents),
        STORY(branches_merge_in_any_direction_and_stay_private_until_then),
        STORY(a_finished_branch_passes_its_writer_on),
        STORY(a_branch_that_a_copy_merged_counts_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
