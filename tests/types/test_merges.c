/* Each type's merge rule, pair by pair, and the histories that published merges get wrong. */
#include "tests/support/support.h"

/* `first` is written before `second`, and neither sees the other. */
static const struct pair {
    const char *base, *first, *second, *merged;
} pairs[] = {
    {"", "add c 1", "add c 1", "{c:2}"},
    {"add c 3", "mul c 2", "add c 1", "{c:7}"},
    {"add c 3", "mul c 2", "mul c 3", "{c:12}"},
    {"add c 5", "add c 1", "remove c", "{c:1}"},
    {"add c 5", "remove c", "add c 1", "{c:1}"},
    {"add c 5", "remove c", "remove c", "{}"},
    {"add c 5", "remove c; add c 2", "add c 1; remove c", "{c:2}"},
    {"add c 9223372036854775807", "add c 1", "add c 1", "{c:-9223372036854775807}"},

    {"", "enable f", "enable f", "{f:true}"},
    {"enable f", "enable f", "disable f", "{f:true}"},
    {"enable f", "disable f", "enable f", "{f:true}"},
    {"enable f", "disable f", "disable f", "{f:false}"},
    {"enable f", "enable f", "remove f", "{f:true}"},

    {"set r a", "set r b", "set r c", "{r:c}"},
    {"set r a", "set r b", "remove r", "{r:b}"},

    {"", "include s x", "include s x", "{s:[x]}"},
    {"include s x", "include s x", "exclude s x", "{s:[x]}"},
    {"include s x", "exclude s x", "include s x", "{s:[x]}"},
    {"include s x", "exclude s x", "exclude s x", "{s:[]}"},
    {"include s x", "include s y", "remove s", "{s:[y]}"},

    {"append l 0", "append l 1", "append l 2", "{l:[0,1,2]}"},
    {"append l 0; append l 1", "append l 2", "trim l 1", "{l:[1,2]}"},
    {"append l 0", "append l 1", "remove l", "{l:[1]}"},

    {"push q 1; push q 2", "pop q", "pop q", "{q:[2]}"},
    {"push q 1; push q 2", "pop q; pop q", "pop q", "{q:[]}"},
    {"push q 1", "push q 2", "pop q", "{q:[2]}"},
    {"", "push q 1", "push q 2", "{q:[1,2]}"},

    {"type t 0,0,ac", "type t 1,0,b", "type t 2,0,d", "{t:abcd}"},
    {"", "type t 0,0,a; type t 1,0,b", "type t 0,0,x; type t 1,0,y", "{t:abxy}"},
    {"", "type t 0,0,b; type t 0,0,a", "type t 0,0,y; type t 0,0,x", "{t:abxy}"},
    {"type t 0,0,abcd", "type t 1,2", "type t 2,0,x", "{t:axd}"},
    {"type t 0,0,abcd", "type t 0,3", "type t 1,3", "{t:}"},
    {"type t 0,0,abcd", "remove t", "type t 2,0,x", "{t:x}"},
    {"type t 0,0,abcd", "remove t", "type t 2,1", "{}"},

    {"splice l 0,0,abc", "splice l 1,0,x", "splice l 1,1,y", "{l:[a,x,y,c]}"},
    {"splice l 0,0,abc", "move l 0,2", "move l 0,1", "{l:[b,a,c]}"},
    {"splice l 0,0,abc", "move l 0,1; move l 1,2", "move l 2,0", "{l:[c,b,a]}"},
    {"splice l 0,0,abc", "move l 0,2", "splice l 0,1", "{l:[b,c]}"},
    {"splice l 0,0,abc", "splice l 0,1", "move l 0,2", "{l:[b,c]}"},
    {"splice l 0,0,abc", "remove l", "splice l 1,0,x; move l 0,3", "{l:[x]}"},

    {"", "set a/b/x 1; add a/b/n 1", "set a/b/y 2; add a/b/n 1", "{a:{b:{n:2,x:1,y:2}}}"},
    {"set a/b/x 1", "remove a", "set a/b/y 2", "{a:{b:{y:2}}}"},
    {"set a/x 1; set a/y 2", "remove a/x", "remove a/y", "{a:{}}"},
    {"set a/x 1", "remove a", "remove a/x", "{}"},
    {"", "set k v", "add k 1", "{k:1,k:v}"},
    {"", "set k v", "set k/child w", "{k:{child:w},k:v}"},
};

static void every_pair_merges_alike_in_both_orders(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        play(ana, "remove /");
        play(ana, pairs[i].base);
        pull(ben, ana);
        play(ana, pairs[i].first);
        play(ben, pairs[i].second);
        pull(ana, ben);
        pull(ben, ana);
        EXPECT(ana, "", pairs[i].merged);
        EXPECT(ben, "", pairs[i].merged);
        assert_true(same_state(ana, ben));
    }
    OK(pleach_check(ana));
    OK(pleach_check(ben));
}

static void a_flag_is_off_once_every_enable_was_seen_and_disabled(void **state)
{
    pleach *a = found_group("a"), *b = clone_peer(a, "b");
    (void)state;
    play(a, "enable f; disable f");
    play(b, "enable f");
    pull(a, b);
    play(b, "disable f");
    pull(a, b);
    EXPECT(a, "f", "false");
}

static void a_remove_leaves_the_older_add_that_it_did_not_see(void **state)
{
    pleach *a = found_group("a"), *b = clone_peer(a, "b");
    (void)state;
    play(a, "include s x");
    play(b, "include s x");
    pull(a, b);
    play(b, "exclude s x");
    pull(a, b);
    EXPECT(a, "s", "[x]");
}

static void a_log_stays_in_timestamp_order_when_pulled_in_parts(void **state)
{
    pleach *a = found_group("a"), *b = clone_peer(a, "b");
    (void)state;
    play(a, "append l 1");
    play(b, "append l 2");
    pull(a, b);
    play(b, "append l 3");
    pull(a, b);
    EXPECT(a, "l", "[1,2,3]");
}

static void five_removed_twice_and_raised_by_one_reads_one(void **state)
{
    pleach *peers[3] = {found_group("a")};
    (void)state;
    play(peers[0], "add c 5");
    peers[1] = clone_peer(peers[0], "b");
    peers[2] = clone_peer(peers[0], "c");
    play(peers[0], "add c 1");
    play(peers[1], "remove c");
    play(peers[2], "remove c");
    pull(peers[1], peers[2]);
    settle(peers, 3);
    EXPECT(peers[1], "c", "1");
}

static void both_peers_get_the_entry_that_they_pop_concurrently(void **state)
{
    pleach *peers[2] = {found_group("a")};
    (void)state;
    OK(pleach_queue_push(peers[0], "q", pleach_int(1)));
    OK(pleach_queue_push(peers[0], "q", pleach_int(2)));
    peers[1] = clone_peer(peers[0], "b");
    for (size_t i = 0; i < 2; i++) {
        pleach_value popped;
        OK(pleach_queue_pop(&popped, peers[i], "q"));
        assert_int_equal(popped.integer, 1);
    }
    settle(peers, 2);
    EXPECT(peers[0], "q", "[2]");
}

static void expect_values(pleach *db, const char *const *values, const char *const *authors)
{
    pleach_iter *iter;
    const pleach_item *item;
    OK(pleach_register_values(&iter, db, "r"));
    for (; *values; values++, authors++) {
        OK(pleach_iter_next(&item, iter));
        assert_non_null(item);
        assert_string_equal(item->value.data, *values);
        assert_string_equal(item->author, *authors);
    }
    OK(pleach_iter_next(&item, iter));
    assert_null(item);
    pleach_iter_free(iter);
}

static void a_register_keeps_the_loser_until_it_is_overwritten(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    play(ana, "set r early");
    play(ben, "set r late");
    pull(ana, ben);
    expect_values(ana, (const char *[]){"late", "early", NULL}, (const char *[]){"ben", "ana"});
    play(ana, "set r final");
    expect_values(ana, (const char *[]){"final", NULL}, (const char *[]){"ana"});
}

static void an_object_that_outlived_a_removal_stays_when_emptied(void **state)
{
    pleach *a = found_group("a"), *b;
    (void)state;
    play(a, "include m/s x; set m/n/r 1");
    b = clone_peer(a, "b");
    play(a, "include m/s y; set m/n/r 2");
    play(b, "remove m");
    pull(a, b);
    play(a, "exclude m/s y; remove m/n/r");
    EXPECT(a, "", "{m:{n:{},s:[]}}");
}

static void both_types_at_a_contested_path_stay_usable(void **state)
{
    pleach *a = found_group("a"), *b = clone_peer(a, "b");
    (void)state;
    play(a, "add k 1");
    play(b, "append k x");
    pull(a, b);
    play(a, "add k 1; append k y");
    EXPECT(a, "", "{k:2,k:[x,y]}");
    FAILS(pleach_flag_enable(a, "k"), PLEACH_ETYPE, "'k' is a counter, not a flag");
    play(a, "remove k; enable k");
    EXPECT(a, "", "{k:true}");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(every_pair_merges_alike_in_both_orders),
        STORY(a_flag_is_off_once_every_enable_was_seen_and_disabled),
        STORY(a_remove_leaves_the_older_add_that_it_did_not_see),
        STORY(a_log_stays_in_timestamp_order_when_pulled_in_parts),
        STORY(five_removed_twice_and_raised_by_one_reads_one),
        STORY(both_peers_get_the_entry_that_they_pop_concurrently),
        STORY(a_register_keeps_the_loser_until_it_is_overwritten),
        STORY(an_object_that_outlived_a_removal_stays_when_emptied),
        STORY(both_types_at_a_contested_path_stay_usable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
