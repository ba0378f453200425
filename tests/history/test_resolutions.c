/* A restored store's edits of a text whose history the others have collected. */
#include "tests/support/net_node.h"

#include <stdlib.h>
#include <string.h>

typedef struct splice {
    uint64_t at, removed;
    const char *inserted;
} splice;

typedef struct comeback {
    const char *ancestor;
    splice collected[2], restored;
    const char *result;
} comeback;

static const comeback comebacks[] = {
    {"one two", {{0, 0, "zero "}}, {7, 0, " three"}, "zero one two three"},
    {"one two three", {{0, 3, "ONE"}}, {7, 6, ""}, "ONE two"},
    /* What the others wrote is never cut into. */
    {"Todo\nCall Ana.\n", {{15, 0, "Call Ben.\n"}, {5, 10, ""}}, {5, 10, ""}, "Todo\nCall Ben.\n"},
    {"Todo\nCall Ana.\nEnd\n", {{5, 10, "Book hut.\n"}}, {5, 10, ""}, "Todo\nBook hut.\nEnd\n"},
    {"Bring the old stove.", {{10, 4, "new "}}, {10, 4, ""}, "Bring the new stove."},
    {"A.\n\nB.\n", {{0, 7, "X.\n\nY.\n"}}, {0, 7, ""}, "X.\n\nY.\n"},
    {"ho\nho\nend", {{0, 3, ""}}, {0, 3, ""}, "ho\nend"},
    {"ho\nho\nend", {{3, 3, ""}}, {3, 3, ""}, "ho\nend"},
    /* Similar lines are told apart, and stay whole. */
    {"Todo\nPay 100.\nEnd\n", {{5, 0, "Pay 200.\n"}}, {5, 9, ""}, "Todo\nPay 200.\nEnd\n"},
    {"Call Ana.\nCall Ben.\nEnd", {{0, 10, ""}}, {10, 10, ""}, "End"},
    {"Todo\nCall Ana.\nBuy.\n", {{5, 10, ""}}, {5, 0, "Call Ben.\n"}, "Todo\nCall Ben.\nBuy.\n"},
    {"a\nb\n", {{2, 0, "- "}}, {2, 0, "new\n"}, "a\nnew\n- b\n"},
    {"One.\nTwo there.\nSix.",
     {{15, 5, ""}, {0, 0, "Six.\n"}},
     {19, 0, " more"},
     "Six.\nOne.\nTwo there. more"},
    /* A line that they have changed stays, though this store deleted it. */
    {"a\nsome wrod\nb\n", {{7, 4, "word"}}, {0, 14, ""}, "some word\n"},
};

static void edit(pleach *store, splice one)
{
    if (!one.inserted) return;
    OK(pleach_text_splice(store, "t", PLEACH_CODE_POINTS, one.at, one.removed, one.inserted,
                          strlen(one.inserted)));
}

static void each_edit_lands_whole_and_spares_the_others(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2 * sizeof comebacks / sizeof *comebacks; i++) {
        const comeback *one = &comebacks[i / 2];
        pleach *store = found_group(text_of("store%zu", i));
        pleach_value text;
        edit(store, (splice){0, 0, one->ancestor});
        OK(pleach_backup(store, text_of("backup%zu", i)));
        edit(store, one->collected[0]);
        edit(store, one->collected[1]);
        OK(pleach_gc(NULL, store, NULL));
        pleach *both[] = {store, open_peer(text_of("backup%zu", i), NULL)};
        edit(both[1], one->restored);
        pull(both[i % 2], both[1 - i % 2]);
        pull(both[1 - i % 2], both[i % 2]);
        assert_true(same_state(both[0], both[1]));
        OK(pleach_text_get(&text, store, "t"));
        assert_string_equal(text.data, one->result);
        pleach_value_dispose(&text);
        close_peer(both[0]);
        close_peer(both[1]);
    }
}

static pleach *copy_of(pleach *store, const char *name, const char *script)
{
    OK(pleach_backup(store, name));
    pleach *copy = open_peer(name, NULL);
    play(copy, script);
    return copy;
}

/* Several stores resolve three copies' edits at once, and some of their resolutions are dropped. */
static void an_overruled_resolution_doubles_nothing(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *cy = clone_peer(ana, "cy");
    (void)state;
    play(ana, "type t 0,0,milk.");
    pleach *first = copy_of(ben, "first", "type t 0,0,eggs.");
    pull(ben, ana);
    pleach *second = copy_of(ana, "second", "type t 0,5");
    pleach *third = copy_of(ben, "third", "type t 0,0,rice.");
    play(ana, "type t 0,0,soap.");
    settle((pleach *[]){ana, ben, cy}, 3);
    settle((pleach *[]){ana, ben, cy}, 3);
    OK(pleach_gc(NULL, ben, NULL));
    OK(pleach_gc(NULL, cy, NULL));
    pleach *pulls[][2] = {{first, third}, {ben, second}, {third, ben}, {cy, first},
                          {first, ben},   {ana, ben},    {ana, cy},    {ana, first}};
    for (size_t i = 0; i < sizeof pulls / sizeof *pulls; i++)
        pull(pulls[i][0], pulls[i][1]);
    play(third, "add n 1");
    pull(ana, third);
    char *text = show(ana, "t");
    static const char *const words[] = {"soap", "rice", "eggs"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        const char *found = strstr(text, words[i]);
        assert_true(found && !strstr(found + 1, words[i]));
    }
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {STORY(each_edit_lands_whole_and_spares_the_others),
                                       STORY(an_overruled_resolution_doubles_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
