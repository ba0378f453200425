/* Paths, values and ranges on one peer, and that they reach another unchanged. */
#include "tests/support/support.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static char *repeated(char letter, size_t size)
{
    char *text = malloc(size + 1);
    assert_non_null(text);
    memset(text, letter, size);
    text[size] = '\0';
    return text;
}

static void expect_same(pleach_value got, pleach_value wanted)
{
    assert_int_equal(got.kind, wanted.kind);
    assert_int_equal(got.integer, wanted.integer);
    assert_true(got.real == wanted.real);
    assert_int_equal(got.size, wanted.size);
    if (got.kind < PLEACH_STRING) return;
    assert_memory_equal(got.data, wanted.data, got.size);
    assert_int_equal(got.data[got.size], '\0');
}

static void every_kind_of_value_survives_and_sorts(void **state)
{
    char *longest = repeated('x', 100000);
    const pleach_value sorted[] = {
        pleach_null(),
        pleach_bool(false),
        pleach_bool(true),
        pleach_real(-1e300),
        pleach_int(INT64_MIN),
        pleach_int(INT64_MIN + 1),
        pleach_int(-2),
        pleach_real(-1.5),
        pleach_int(0),
        pleach_real(0.1),
        pleach_int(9),
        pleach_int(10),
        pleach_int(((int64_t)1 << 53) + 1),
        pleach_int(INT64_MAX - 1),
        pleach_int(INT64_MAX),
        pleach_real(0x1p63),
        pleach_string(""),
        pleach_string("a"),
        pleach_string_n("a\0", 2),
        pleach_string_n("a\0b", 3),
        pleach_string("ab"),
        pleach_string_n(longest, 32768),
        pleach_string(longest),
        pleach_string("\xC3\xA9"),
        pleach_bytes("\0\xFF", 2),
        pleach_bytes("\xFF\xFF", 2),
        pleach_json("[1]", 3),
    };
    pleach *ana = found_group("ana");
    pleach_iter *forward, *backward;
    pleach_range reverse = PLEACH_RANGE_INIT;
    const pleach_item *item;
    (void)state;
    for (size_t i = COUNT(sorted); i-- > 0;) {
        pleach_value got;
        OK(pleach_set_add(ana, "s", sorted[i]));
        OK(pleach_register_set(ana, "r", sorted[i]));
        OK(pleach_register_get(&got, ana, "r"));
        expect_same(got, sorted[i]);
        pleach_value_dispose(&got);
    }
    OK(pleach_set_add(ana, "s", pleach_real(9.0)));
    OK(pleach_set_add(ana, "s", pleach_real(-0.0)));
    pleach *ben = clone_peer(ana, "ben");
    reverse.reverse = true;
    OK(pleach_set_range(&forward, ben, "s", NULL));
    OK(pleach_set_range(&backward, ben, "s", &reverse));
    for (size_t i = 0; i < COUNT(sorted); i++) {
        bool contained;
        OK(pleach_iter_next(&item, forward));
        expect_same(item->value, sorted[i]);
        OK(pleach_iter_next(&item, backward));
        expect_same(item->value, sorted[COUNT(sorted) - 1 - i]);
        OK(pleach_set_contains(&contained, ben, "s", sorted[i]));
        assert_true(contained);
    }
    OK(pleach_iter_next(&item, forward));
    assert_null(item);
    pleach_iter_free(forward);
    pleach_iter_free(backward);
    free(longest);
}

static void long_keys_and_values_of_many_megabytes_reach_a_peer(void **state)
{
    const size_t size = (size_t)24 << 20;
    char *key = repeated('k', PLEACH_MAX_PATH_SIZE - 1), *data = repeated(0, size);
    uint64_t random = test_seed();
    pleach *ana = found_group("ana");
    pleach_value got;
    (void)state;
    for (size_t i = 0; i < size; i++)
        data[i] = (char)random_below(&random, 256);
    OK(pleach_register_set(ana, key, pleach_bytes(data, size)));
    pleach *ben = clone_peer(ana, "ben");
    OK(pleach_register_get(&got, ben, key));
    expect_same(got, pleach_bytes(data, size));
    OK(pleach_check(ben));
    pleach_value_dispose(&got);
    free(key);
    free(data);
}

static void any_key_can_be_named_and_is_listed_in_byte_order(void **state)
{
    const pleach_value keys[] = {pleach_string(""),     pleach_string_n("\0", 1),
                                 pleach_string("\x01"), pleach_string("/"),
                                 pleach_string("\\e"),  pleach_string("a"),
                                 pleach_string("a/b"),  pleach_string("\xF4\x8F\xBF\xBF")};
    pleach *ana = found_group("ana");
    pleach_iter *iter;
    const pleach_item *item;
    (void)state;
    for (size_t i = 0; i < COUNT(keys); i++) {
        char *path;
        OK(pleach_path_join(&path, "/m/", keys[i].data, keys[i].size));
        OK(pleach_counter_add(ana, path, (int64_t)i));
        pleach_free(path);
    }
    pleach *ben = clone_peer(ana, "ben");
    OK(pleach_map_range(&iter, ben, "m", NULL));
    for (size_t i = 0; i < COUNT(keys); i++) {
        int64_t number;
        OK(pleach_iter_next(&item, iter));
        expect_same(item->key, keys[i]);
        OK(pleach_counter_get(&number, ben, item->path));
        assert_int_equal(number, i);
    }
    pleach_iter_free(iter);
}

static void bad_input_is_named_and_changes_nothing(void **state)
{
    char *too_long = repeated('k', PLEACH_MAX_PATH_SIZE);
    char *too_deep = repeated('k', 2 * PLEACH_MAX_PATH_DEPTH + 1);
    pleach *ana = found_group("ana"), *txn;
    pleach_value value;
    (void)state;
    for (size_t i = 1; i < 2 * PLEACH_MAX_PATH_DEPTH; i += 2)
        too_deep[i] = '/';
    OK(pleach_begin(&txn, ana));
    OK(pleach_counter_add(txn, "a/c", 1));
    FAILS(pleach_flag_enable(txn, "a//b"), PLEACH_EINVAL, "empty key");
    FAILS(pleach_flag_enable(txn, "a\\"), PLEACH_EINVAL, "escape");
    FAILS(pleach_flag_enable(txn, "\xFF\x1B[2J"), PLEACH_EINVAL, "'\?\?[2J' is not UTF-8");
    FAILS(pleach_flag_enable(txn, NULL), PLEACH_EINVAL, "NULL");
    FAILS(pleach_flag_enable(txn, too_long), PLEACH_ELIMIT, "65536 bytes");
    FAILS(pleach_flag_enable(txn, too_deep), PLEACH_ELIMIT, "512 keys");
    FAILS(pleach_flag_enable(txn, "a"), PLEACH_ETYPE, "'a' is a map, not a flag");
    FAILS(pleach_flag_enable(txn, ""), PLEACH_ETYPE, "'/' is a map");
    FAILS(pleach_flag_enable(txn, "a/c/x/y"), PLEACH_ETYPE, "'a/c' is a counter, not a map");
    FAILS(pleach_register_set(txn, "r", pleach_real(NAN)), PLEACH_EINVAL, "finite");
    FAILS(pleach_register_set(txn, "r", pleach_string("\xC3")), PLEACH_EINVAL, "UTF-8");
    FAILS(pleach_register_set(txn, "r", pleach_bytes("", PLEACH_MAX_VALUE_SIZE + 1)), PLEACH_ELIMIT,
          "256 MiB");
    FAILS(pleach_register_get(&value, txn, "r"), PLEACH_ENOTFOUND, "no register at 'r'");
    FAILS(pleach_queue_pop(&value, txn, "q"), PLEACH_ENOTFOUND, "empty");
    OK(pleach_set_remove(txn, "s", pleach_null()));
    OK(pleach_remove(txn, "a/c/nothing"));
    OK(pleach_commit(txn, NULL));
    EXPECT(ana, "", "{a:{c:1}}");
    OK(pleach_flag_enable(ana, too_deep + 2));
    OK(pleach_check(clone_peer(ana, "ben")));
    free(too_long);
    free(too_deep);
}

typedef pleach_status (*range_fn)(pleach_iter **, pleach *, const char *, const pleach_range *);

/* The items' numbers, which in a map are the counters'. */
static void expect_range(pleach *db, range_fn open, const char *path, pleach_range range,
                         const char *wanted)
{
    char text[128] = "";
    pleach_iter *iter;
    const pleach_item *item;
    OK(open(&iter, db, path, &range));
    for (size_t size = 0; OK(pleach_iter_next(&item, iter)), item;) {
        int64_t number = item->value.integer;
        if (item->path) OK(pleach_counter_get(&number, db, item->path));
        size += (size_t)snprintf(text + size, sizeof text - size, "%d ", (int)number);
        assert_true(size < sizeof text);
    }
    pleach_iter_free(iter);
    assert_string_equal(text, wanted);
}

static pleach_range range_of(const pleach_value *from, const pleach_value *to, bool reverse,
                             uint64_t limit)
{
    return (pleach_range){sizeof(pleach_range), from, to, reverse, limit};
}

static void large_collections_are_read_by_range_from_either_end(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    pleach_iter *iter;
    const pleach_item *item;
    uint64_t length;
    (void)state;
    OK(pleach_begin(&txn, ana));
    for (int i = 0; i < 70000; i++) {
        char path[32];
        (void)snprintf(path, sizeof path, "m/%05d", i);
        if (i < 5000) OK(pleach_counter_add(txn, path, i));
        if (i < 5000) OK(pleach_set_add(txn, "s", pleach_int(i)));
        OK(pleach_log_append(txn, "l", pleach_int(i)));
    }
    OK(pleach_commit(txn, NULL));

    pleach_value low = pleach_string("00998"), high = pleach_string("01001");
    expect_range(ana, pleach_map_range, "m", range_of(&low, &high, false, 0), "998 999 1000 ");
    expect_range(ana, pleach_map_range, "m", range_of(&low, &high, true, 0), "1000 999 998 ");
    expect_range(ana, pleach_map_range, "m", range_of(NULL, NULL, true, 2), "4999 4998 ");
    expect_range(ana, pleach_map_range, "m", range_of(&high, &low, false, 0), "");
    low = pleach_real(7.5);
    high = pleach_int(10);
    expect_range(ana, pleach_set_range, "s", range_of(&low, &high, false, 0), "8 9 ");
    expect_range(ana, pleach_set_range, "s", range_of(NULL, &low, true, 2), "7 6 ");
    expect_range(ana, pleach_set_range, "absent", range_of(NULL, NULL, true, 0), "");

    pleach_range last = range_of(NULL, NULL, true, 1);
    OK(pleach_log_range(&iter, ana, "l", &last));
    OK(pleach_iter_next(&item, iter));
    expect_range(ana, pleach_log_range, "l", range_of(NULL, &item->key, true, 2), "69998 69997 ");
    expect_range(ana, pleach_log_range, "l", range_of(&item->key, NULL, false, 0), "69999 ");
    pleach_iter_free(iter);
    OK(pleach_log_length(&length, ana, "l"));
    assert_int_equal(length, 70000);
    OK(pleach_log_trim(ana, "l", 2));
    EXPECT(ana, "l", "[69998,69999]");
}

static void an_iterator_follows_its_transaction_and_ends_with_it(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    pleach_iter *iter;
    const pleach_item *item;
    int visited = 0;
    (void)state;
    OK(pleach_begin(&txn, ana));
    OK(pleach_set_add(txn, "s", pleach_int(0)));
    OK(pleach_set_range(&iter, txn, "s", NULL));
    for (; OK(pleach_iter_next(&item, iter)), item; visited++) {
        assert_int_equal(item->value.integer, visited);
        if (visited % 2) OK(pleach_set_remove(txn, "s", item->value));
        if (visited < 500) OK(pleach_set_add(txn, "s", pleach_int(visited + 1)));
    }
    assert_int_equal(visited, 501);
    OK(pleach_commit(txn, NULL));
    FAILS(pleach_iter_next(&item, iter), PLEACH_EINVAL, "has ended");
    pleach_iter_free(iter);
}

static void empty_objects_exist_until_removed(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    for (pleach_type type = PLEACH_MAP; type <= PLEACH_QUEUE; type++)
        if (type != PLEACH_REGISTER) OK(pleach_create(ana, pleach_type_name(type), type));
    EXPECT(ana, "", "{counter:0,flag:false,log:[],map:{},queue:[],set:[]}");
    uint64_t commits = commit_count(ana);
    OK(pleach_create(ana, "map", PLEACH_MAP));
    assert_int_equal(commit_count(ana), commits);
    OK(pleach_remove(ana, ""));
    EXPECT(ana, "", "{}");
    OK(pleach_flag_enable(ana, "still-a-member"));
}

static void expect_gained(pleach *before, pleach *after, const char *path, pleach_type type,
                          const char *wanted)
{
    char text[256] = "";
    pleach_iter *items;
    const pleach_item *item;
    OK(pleach_items_gained(&items, before, after, path, type));
    for (OK(pleach_iter_next(&item, items)); item; OK(pleach_iter_next(&item, items)))
        snprintf(text + strlen(text), sizeof text - strlen(text), "%d ", (int)item->value.integer);
    pleach_iter_free(items);
    assert_string_equal(text, wanted);
}

static void the_items_gained_between_two_snapshots_are_found(void **state)
{
    pleach *ana = found_group("ana"), *txn, *empty, *before, *after;
    pleach_iter *items;
    (void)state;
    OK(pleach_snapshot(&empty, ana));
    OK(pleach_begin(&txn, ana));
    for (int i = 0; i < 5000; i += 2)
        OK(pleach_set_add(txn, "s", pleach_int(i)));
    OK(pleach_queue_push(txn, "q", pleach_int(1)));
    OK(pleach_queue_push(txn, "q", pleach_int(2)));
    OK(pleach_commit(txn, NULL));
    OK(pleach_snapshot(&before, ana));
    const int added[] = {-1, 0, 2500, 2501, 4998, 7000}; /* Some are there already. */
    for (size_t i = 0; i < sizeof added / sizeof *added; i++)
        OK(pleach_set_add(ana, "s", pleach_int(added[i])));
    OK(pleach_set_remove(ana, "s", pleach_int(2498)));
    OK(pleach_queue_pop(NULL, ana, "q"));
    OK(pleach_queue_push(ana, "q", pleach_int(1)));
    OK(pleach_snapshot(&after, ana));

    expect_gained(before, after, "s", PLEACH_SET, "-1 2501 7000 ");
    expect_gained(after, before, "s", PLEACH_SET, "2498 ");
    expect_gained(after, after, "s", PLEACH_SET, "");
    expect_gained(before, after, "q", PLEACH_QUEUE, "1 ");
    expect_gained(after, before, "q", PLEACH_QUEUE, "1 ");
    expect_gained(empty, after, "q", PLEACH_QUEUE, "2 1 ");
    expect_gained(after, empty, "q", PLEACH_QUEUE, "");
    FAILS(pleach_items_gained(&items, before, ana, "s", PLEACH_SET), PLEACH_EINVAL, "snapshots");
    FAILS(pleach_items_gained(&items, before, after, "", PLEACH_MAP), PLEACH_EINVAL, "a set");
    pleach_close(empty);
    pleach_close(before);
    pleach_close(after);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(every_kind_of_value_survives_and_sorts),
        STORY(long_keys_and_values_of_many_megabytes_reach_a_peer),
        STORY(any_key_can_be_named_and_is_listed_in_byte_order),
        STORY(bad_input_is_named_and_changes_nothing),
        STORY(large_collections_are_read_by_range_from_either_end),
        STORY(an_iterator_follows_its_transaction_and_ends_with_it),
        STORY(the_items_gained_between_two_snapshots_are_found),
        STORY(empty_objects_exist_until_removed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
