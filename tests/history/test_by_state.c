/* Two stores that have each collected commits that the other lacks, and so have no ancestor to
 * read. */
#include "tests/support/copies.h"
#include "tests/support/net_node.h"

#include <stdio.h>
#include <string.h>

static pleach *twins[2];
static const char *names[2];

static void collect(pleach *store)
{
    OK(pleach_gc(NULL, store, &(pleach_gc_options){sizeof(pleach_gc_options), true}));
    assert_int_equal(commit_count(store), 0);
}

static void found(void)
{
    static unsigned round;
    static char room[2][16];
    for (size_t i = 0; i < 2; i++) {
        (void)snprintf(room[i], sizeof room[i], "%c%u", 'a' + (int)i, round++);
        names[i] = room[i];
    }
    twins[0] = with_tally(found_group(names[0]));
}

static void part(void (*duplicate)(const char *from, const char *to))
{
    OK(pleach_flush(twins[0]));
    duplicate(names[0], names[1]);
    twins[1] = with_tally(open_peer(names[1], NULL));
}

static void reopen(size_t twin)
{
    close_peer(twins[twin]);
    twins[twin] = with_tally(open_peer(names[twin], NULL));
}

static void reunite(void)
{
    collect(twins[0]);
    collect(twins[1]);
    pull(twins[0], twins[1]);
    pull(twins[1], twins[0]);
    assert_true(same_state(twins[0], twins[1]));
    OK(pleach_check(twins[0]));
    OK(pleach_check(twins[1]));
}

static void texts_keep_what_either_side_has(void **state)
{
    static const char *const cases[][4] = {
        /* The ancestor, each side, and the result. */
        {"one two", "one", "one two", "one"},
        {"one two", "one two", "", ""},
        {"one two", "zero one two", "one two three", "zero one two three"},
        {"a fox", "a red fox", "a quick fox", "a quick red fox"},
        {"milk", "milk eggs", "milk tea", "milk tea eggs"},
        {"one", "zero one", "one two", "zero one two"},
        {"so", "so buy some milk", "so call your bank", "so call your bank buy some milk"},
        {"a b", "a, b", "a b!", "a, b!"},
        {"Rent: ", "Rent: $5.", "Rent: $25.", "Rent: $25. $5."},
        {"at ", "at 125", "at 1250", "at 1250 125"},
        {"hello", "helloA", "Bhello", "BhelloA"},
        {"log\n", "log\nnote 1 by a\n", "log\nnote 1 by b\n", "log\nnote 1 by b\nnote 1 by a\n"},
        {"x", "x token1", "x token2", "x token2 token1"},
        {"0123456789abcdefghij", "0123456789abcdefghijA", "0123456789abcdefghijB",
         "0123456789abcdefghijBA"},
        {"\u65e5\u672c", "\u65e5\u672c\u8a9e", "\u65e5\u672c\u4eba", "\u65e5\u672c\u4eba\u8a9e"},
        {"one two three", "one three", "one two three four", "one two three four"},
    };
    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        pleach_value text;
        found();
        OK(pleach_text_set(twins[0], "t", cases[i][0], strlen(cases[i][0])));
        part(copy_store);
        for (size_t twin = 0; twin < 2; twin++) {
            play(twins[twin], "add other 1");
            OK(pleach_text_set(twins[twin], "t", cases[i][1 + twin], strlen(cases[i][1 + twin])));
        }
        reunite();
        OK(pleach_text_get(&text, twins[0], "t"));
        assert_string_equal(text.size ? text.data : "", cases[i][3]);
        pleach_value_dispose(&text);
        close_peer(twins[0]);
        close_peer(twins[1]);
    }
}

static void a_list_takes_the_insertions_and_deletions_of_both(void **state)
{
    (void)state;
    found();
    play(twins[0], "splice l 0,0,abcd");
    part(image_store);
    play(twins[0], "splice l 0,1,x");
    play(twins[1], "splice l 3,1,y");
    reunite();
    EXPECT(twins[0], "l", "[x,b,c,y]");
}

static void counters_are_exact_across_a_fork_and_a_removal(void **state)
{
    (void)state;
    found();
    play(twins[0], "add kept 1; add removed 1");
    part(image_store);
    play(twins[0], "add kept 10; add removed 10");
    OK(pleach_remove(twins[1], "removed"));
    for (size_t i = 0; i < 3; i++) {
        play(twins[1], "add kept 100");
        reopen(1);
    }
    reunite();
    EXPECT(twins[0], "/", "{kept:311,removed:10}");
}

static void write_tallies(size_t openings)
{
    for (size_t i = 0; i < 3; i++) {
        play(twins[0], "tally t 10");
        play(twins[1], "tally t 100");
        if (i + 1 < openings) reopen(1);
    }
    reunite();
}

static void a_user_defined_object_merges_from_where_it_was_taken_over(void **state)
{
    (void)state;
    for (size_t is_image = 0; is_image < 2; is_image++) {
        found();
        play(twins[0], "tally t 1");
        part(is_image ? image_store : copy_store);
        write_tallies(is_image ? 1 : 3);
        EXPECT(twins[0], "t", "331");
        EXPECT(twins[1], "t", "331");
    }
}

static void one_sync_makes_one_resolution(void **state)
{
    (void)state;
    found();
    play(twins[0], "type t 0,0,b");
    part(image_store);
    play(twins[0], "type t 0,0,a.");
    play(twins[1], "type t 1,0,.c");
    collect(twins[0]);
    collect(twins[1]);
    node *server = start_node(twins[1], ANY_PORT, NULL);
    OK(pleach_sync(twins[0], peer_of(server), NULL));
    stop_node(server);
    assert_true(same_state(twins[0], twins[1]));
    EXPECT(twins[0], "t", "a.b.c");
    assert_int_equal(commit_count(twins[0]), 1);
}

static void bundles_that_cross_come_to_rest(void **state)
{
    pleach_bundle_options full = PLEACH_BUNDLE_OPTIONS_INIT;
    (void)state;
    full.full = true;
    found();
    play(twins[0], "type t 0,0,b; tally n 1");
    part(copy_store);
    play(twins[0], "type t 0,0,a.; tally n 10");
    play(twins[1], "type t 1,0,.c; tally n 100");
    collect(twins[0]);
    collect(twins[1]);
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 2; i++)
            OK(pleach_bundle_write(NULL, twins[i], text_of("%d-%d", round, i), &full));
        for (int i = 0; i < 2; i++)
            OK(pleach_bundle_read(NULL, twins[!i], text_of("%d-%d", round, i), NULL));
    }
    assert_true(same_state(twins[0], twins[1]));
    assert_int_equal(commit_count(twins[0]), 2);
    EXPECT(twins[0], "/", "{n:111,t:a.b.c}");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(texts_keep_what_either_side_has),
        STORY(a_list_takes_the_insertions_and_deletions_of_both),
        STORY(counters_are_exact_across_a_fork_and_a_removal),
        STORY(a_user_defined_object_merges_from_where_it_was_taken_over),
        NET_STORY(one_sync_makes_one_resolution),
        STORY(bundles_that_cross_come_to_rest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
