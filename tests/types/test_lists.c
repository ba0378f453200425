/* Lists: elements of any type, their ids, and moves. */
#include "tests/support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *below(const char *element, const char *key)
{
    static char path[128];
    (void)snprintf(path, sizeof path, "%s/%s", element, key);
    return path;
}

static void an_edit_follows_its_element_wherever_it_moves(void **state)
{
    pleach *peers[] = {found_group("ana"), NULL};
    char *counter, *task, *nested;
    uint64_t index;
    (void)state;
    OK(pleach_list_insert(&counter, peers[0], "l", 0, PLEACH_COUNTER));
    OK(pleach_list_insert(&task, peers[0], "l", 1, PLEACH_MAP));
    OK(pleach_list_insert(&nested, peers[0], "l", 2, PLEACH_LIST));
    EXPECT(peers[0], "", "{l:[0,{},[]]}");
    peers[1] = clone_peer(peers[0], "ben");
    OK(pleach_counter_add(peers[0], counter, 1));
    OK(pleach_list_move(peers[0], "l", 1, 2));
    OK(pleach_list_splice(peers[0], nested, 0, 0, (pleach_value[]){pleach_int(7)}, 1));
    OK(pleach_counter_add(peers[1], counter, 2));
    OK(pleach_text_set(peers[1], below(task, "title"), "milk", 4));
    OK(pleach_list_move(peers[1], "l", 0, 2));
    settle(peers, 2);
    EXPECT(peers[0], "l", "[[7],{title:milk},3]");
    OK(pleach_list_find(&index, peers[1], counter));
    assert_int_equal(index, 2);

    FAILS(pleach_flag_enable(peers[0], counter), PLEACH_ETYPE, "is a counter");
    FAILS(pleach_flag_enable(peers[0], "l/nothing"), PLEACH_ENOTFOUND, "not an element");
    FAILS(pleach_list_move(peers[0], "l", 0, 3), PLEACH_EINVAL, "index 3 is past the end");
    FAILS(pleach_list_splice(peers[0], "l", 2, 2, NULL, 0), PLEACH_EINVAL, "past the end");
    OK(pleach_remove(peers[0], task));
    FAILS(pleach_list_find(&index, peers[0], task), PLEACH_ENOTFOUND, "not an element");
    FAILS(pleach_flag_enable(peers[0], below(task, "done")), PLEACH_ENOTFOUND, "not an element");
    EXPECT(peers[0], "l", "[[7],3]");
    OK(pleach_check(peers[0]));
    pleach_free(counter);
    pleach_free(task);
    pleach_free(nested);
}

static void an_edit_inside_a_deleted_element_is_kept_as_a_stray(void **state)
{
    pleach *peers[] = {found_group("ana"), NULL};
    pleach_iter *strays;
    const pleach_item *stray;
    char *task;
    (void)state;
    play(peers[0], "splice l 0,0,ab");
    OK(pleach_list_insert(&task, peers[0], "l", 1, PLEACH_MAP));
    OK(pleach_register_set(peers[0], below(task, "title"), pleach_string("milk")));
    peers[1] = clone_peer(peers[0], "ben");
    play(peers[0], "splice l 1,1");
    OK(pleach_flag_enable(peers[1], below(task, "done")));
    settle(peers, 2);
    EXPECT(peers[0], "", "{l:[a,b]}");
    OK(pleach_list_strays(&strays, peers[0], "l"));
    OK(pleach_iter_next(&stray, strays));
    assert_string_equal(stray->path, task);
    EXPECT(peers[0], task, "{done:true}");
    OK(pleach_iter_next(&stray, strays));
    assert_null(stray);
    pleach_iter_free(strays);
    OK(pleach_remove(peers[0], task));
    EXPECT(peers[0], task, "absent");
    pleach_free(task);
}

static void an_edit_inside_a_removed_list_leaves_a_list(void **state)
{
    pleach *peers[] = {found_group("ana"), NULL};
    char *task;
    (void)state;
    OK(pleach_list_insert(&task, peers[0], "m/l", 0, PLEACH_MAP));
    peers[1] = clone_peer(peers[0], "ben");
    play(peers[0], "remove m");
    OK(pleach_flag_enable(peers[1], below(task, "done")));
    settle(peers, 2);
    EXPECT(peers[0], "", "{m:{l:[]}}");
    EXPECT(peers[0], task, "{done:true}");
    play(peers[0], "splice m/l 0,0,a");
    EXPECT(peers[0], "m/l", "[a]");
    pleach_free(task);
}

static void a_long_list_is_read_by_range(void **state)
{
    static pleach_value numbers[20000];
    pleach *ana = found_group("ana");
    pleach_value from = pleach_int(9998), to = pleach_int(10001);
    pleach_iter *iter;
    const pleach_item *item;
    (void)state;
    for (int i = 0; i < 20000; i++)
        numbers[i] = pleach_int(2 * i);
    OK(pleach_list_splice(ana, "l", 0, 0, numbers, 20000));
    for (int reverse = 0; reverse < 2; reverse++) {
        OK(pleach_list_range(&iter, ana, "l",
                             &(pleach_range){sizeof(pleach_range), &from, &to, reverse, 0}));
        for (int i = 0; i < 3; i++) {
            OK(pleach_iter_next(&item, iter));
            assert_int_equal(item->key.integer, reverse ? 10000 - i : 9998 + i);
            assert_int_equal(item->value.integer, 2 * item->key.integer);
        }
        OK(pleach_iter_next(&item, iter));
        assert_null(item);
        pleach_iter_free(iter);
    }
}

/* A bit for each element: a peer's list is what it saw inserted and not deleted, each once. */
typedef struct knowledge {
    uint64_t inserted, deleted;
} knowledge;

static uint64_t read_elements(pleach *db, int64_t *values, uint64_t *length)
{
    pleach_iter *iter;
    const pleach_item *item;
    uint64_t present = 0;
    OK(pleach_list_range(&iter, db, "l", NULL));
    for (*length = 0; OK(pleach_iter_next(&item, iter)), item; ++*length) {
        values[*length] = item->value.integer;
        assert_false(present >> item->value.integer & 1);
        present |= (uint64_t)1 << item->value.integer;
    }
    pleach_iter_free(iter);
    return present;
}

static void random_moves_never_copy_or_lose_an_element(void **state)
{
    pleach *peers[4] = {found_group("a")};
    knowledge known[4] = {{0}};
    uint64_t random = test_seed(), length;
    int64_t values[64], made = 0;
    (void)state;
    for (size_t i = 1; i < 4; i++)
        peers[i] = clone_peer(peers[0], (char[]){(char)('a' + i), '\0'});
    for (int step = 0; step < 1500; step++) {
        size_t i = random_below(&random, 4), other = random_below(&random, 4);
        assert_int_equal(read_elements(peers[i], values, &length),
                         known[i].inserted & ~known[i].deleted);
        uint64_t choice = random_below(&random, 100),
                 at = random_below(&random, length ? length : 1);
        if (made < 64 && (length < 3 || choice < 2)) {
            known[i].inserted |= (uint64_t)1 << made;
            OK(pleach_list_splice(peers[i], "l", at, 0, (pleach_value[]){pleach_int(made++)}, 1));
        } else if (length && choice < 5) {
            known[i].deleted |= (uint64_t)1 << values[at];
            OK(pleach_list_splice(peers[i], "l", at, 1, NULL, 0));
        } else if (length && choice < 55) {
            OK(pleach_list_move(peers[i], "l", at, random_below(&random, length)));
        } else if (i != other) {
            pull(peers[i], peers[other]);
            known[i].inserted |= known[other].inserted;
            known[i].deleted |= known[other].deleted;
            if (i % 2) OK(pleach_gc(NULL, peers[i], NULL));
        }
    }
    settle(peers, 4);
    OK(pleach_check(peers[0]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(an_edit_follows_its_element_wherever_it_moves),
        STORY(an_edit_inside_a_deleted_element_is_kept_as_a_stray),
        STORY(an_edit_inside_a_removed_list_leaves_a_list),
        STORY(a_long_list_is_read_by_range),
        STORY(random_moves_never_copy_or_lose_an_element),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
