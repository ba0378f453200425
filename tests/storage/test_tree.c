/* The tree against a plain array, and the properties that the layers above rely on. */
#include "storage/tree/chunker.h"
#include "storage/tree/diff.h"
#include "tests/support/support.h"

#include "storage/tree/cache.h"
#include "storage/tree/draft.h"
#include "storage/tree/refcounts.h"

#include <stdio.h>
#include <stdlib.h>

#define KEYS 6000
#define LONGEST 40000

typedef struct fixture {
    pl_kv *kv;
    pl_id root;
    uint32_t versions[KEYS]; /* 0 is absent. */
    uint32_t wanted[KEYS];
    uint64_t random;
} fixture;

static const pl_bytes everything = {(const uint8_t *)"\xFF", 1}, nothing = {NULL, 0};

static pl_bytes key_of(size_t index)
{
    static char key[LONGEST];
    size_t size = (size_t)sprintf(key, "row/%05zu", index);
    size_t padding = index % 397 == 0 ? 3000 : index % 5;
    memset(key + size, 'k', padding);
    return pl_bytes_of(key, size + padding);
}

static pl_bytes value_of(size_t index, uint32_t version)
{
    static uint8_t value[LONGEST];
    static const size_t large[] = {PL_MAX_INLINE_VALUE, PL_MAX_INLINE_VALUE + 1, LONGEST};
    size_t size = index % 101 == 0 ? large[version % 3] : 1 + (index + version) % 60;
    memset(value, (int)version, size);
    return pl_bytes_of(value, size);
}

static fixture *new_fixture(uint64_t seed, size_t map_size)
{
    fixture *f = calloc(1, sizeof *f);
    assert_non_null(f);
    f->random = seed;
    OK(pl_kv_open(&f->kv, ".",
                  (pl_kv_options){.create = true,
                                  .map_size = map_size,
                                  .new_cache = pl_cache_new,
                                  .free_cache = pl_cache_free}));
    return f;
}

static void free_fixture(fixture *f)
{
    pl_kv_close(f->kv);
    free(f);
}

static void expect_rows(const pl_tree *tree, const uint32_t *versions)
{
    pl_cursor forward, backward;
    pl_bytes value;
    uint64_t rows = 0;
    pl_cursor_init(&forward, tree);
    pl_cursor_init(&backward, tree);
    OK(pl_cursor_seek(&forward, nothing));
    for (size_t i = 0; i < KEYS; i++) {
        if (i % 7 == 0) {
            OK(pl_cursor_seek(&backward, key_of(i)));
            assert_int_equal(!backward.row, !forward.row);
            if (backward.row) assert_int_equal(pl_cursor_rank(&backward), rows);
        }
        if (!versions[i]) continue;
        assert_true(forward.row && pl_bytes_equal(pl_cursor_key(&forward), key_of(i)));
        OK(pl_cursor_value(&value, &forward));
        assert_true(pl_bytes_equal(value, value_of(i, versions[i])));
        OK(pl_cursor_next(&forward));
        rows++;
    }
    assert_null(forward.row);
    OK(pl_cursor_seek_before(&backward, everything));
    for (size_t i = KEYS; i-- > 0;) {
        if (!versions[i]) continue;
        assert_true(pl_bytes_equal(pl_cursor_key(&backward), key_of(i)));
        OK(pl_cursor_previous(&backward));
    }
    assert_null(backward.row);
    pl_cursor_dispose(&forward);
    pl_cursor_dispose(&backward);
}

/* Edits in a scattered order, which depends on the random state. */
static void edit(pl_draft *draft, const uint32_t *from, const uint32_t *to, uint64_t *random)
{
    size_t start = random_below(random, KEYS), stride = random_below(random, 2) ? 1 : 1237;
    for (size_t n = 0; n < KEYS; n++) {
        size_t i = (start + n * stride) % KEYS;
        if (to[i] == from[i]) continue;
        OK(to[i] ? pl_draft_put(draft, key_of(i), value_of(i, to[i]))
                 : pl_draft_delete(draft, key_of(i)));
    }
}

static pleach_status save_wanted(pl_kv_txn *tx, void *context)
{
    fixture *f = context;
    pl_draft draft;
    pl_draft_init(&draft, tx, &f->root);
    edit(&draft, f->versions, f->wanted, &f->random);
    expect_rows(&draft.tree, f->wanted);
    pl_id root = f->root;
    pleach_status rc = pl_tree_save(&root, tx, &draft.tree);
    pl_draft_dispose(&draft);
    return rc == PLEACH_OK ? pl_kv_put(tx, PL_META, pl_bytes_of("r", 1), pl_id_bytes(&root)) : rc;
}

static void save(fixture *f)
{
    pl_kv_txn tx;
    pl_bytes root;
    OK(pl_kv_write(f->kv, save_wanted, f));
    OK(pl_kv_begin_read(&tx, f->kv));
    OK(pl_kv_get(&root, &tx, PL_META, pl_bytes_of("r", 1)));
    memcpy(&f->root, root.data, sizeof f->root);
    pl_kv_txn_end(&tx);
    memcpy(f->versions, f->wanted, sizeof f->wanted);
}

/* A few rows, a stretch, or all but a stretch: the last leaves lone subtrees of the old tree. */
static void choose_edits(fixture *f)
{
    size_t start = random_below(&f->random, KEYS), kind = random_below(&f->random, 8);
    size_t end = kind % 2 ? KEYS : start + random_below(&f->random, KEYS - start);
    for (size_t i = 0; i < KEYS; i++) {
        bool inside = i >= start && i < end;
        if (kind < 2 && random_below(&f->random, 1000) == 0)
            f->wanted[i] = (uint32_t)random_below(&f->random, 3);
        else if (kind >= 2 && kind < 6 && (inside || kind == 2))
            f->wanted[i] = kind == 5 ? 0 : (uint32_t)random_below(&f->random, 200);
        else if (kind >= 6 && !inside)
            f->wanted[i] = 0;
    }
}

static void expect_diff(const pl_tree *before, const pl_tree *after, const uint32_t *old,
                        const uint32_t *new)
{
    pl_diff diff;
    pl_bytes key;
    OK(pl_diff_start(&diff, before, after));
    for (size_t i = 0; i < KEYS; i++) {
        if (old[i] == new[i]) continue;
        OK(pl_diff_next(&key, &diff, nothing, everything));
        assert_true(pl_bytes_equal(key, key_of(i)));
    }
    OK(pl_diff_next(&key, &diff, nothing, everything));
    assert_null(key.data);
    pl_diff_dispose(&diff);
}

static void random_edits_keep_the_canonical_shape_and_exact_counts(void **state)
{
    static uint32_t old[KEYS];
    fixture *f = new_fixture(test_seed(), 0);
    (void)state;
    for (int round = 0; round < 150; round++) {
        pl_kv_txn old_tx, new_tx;
        OK(pl_kv_begin_read(&old_tx, f->kv));
        pl_tree before = {&old_tx, f->root, NULL};
        memcpy(old, f->versions, sizeof old);
        choose_edits(f);
        save(f);
        OK(pl_kv_begin_read(&new_tx, f->kv));
        pl_tree after = {&new_tx, f->root, NULL};
        expect_rows(&after, f->versions);
        expect_diff(&before, &after, old, f->versions);
        OK(pl_tree_check(&after));
        OK(pl_objects_check(&new_tx, &f->root, 1));
        pl_kv_txn_end(&old_tx);
        pl_kv_txn_end(&new_tx);
    }
    free_fixture(f);
}

static void deleting_a_prefix_leaves_exactly_the_other_rows(void **state)
{
    fixture *f = new_fixture(test_seed(), 0);
    pl_kv_txn tx;
    (void)state;
    for (size_t i = 0; i < KEYS; i++)
        f->wanted[i] = 1;
    save(f);
    OK(pl_kv_begin_read(&tx, f->kv));
    for (int round = 0; round < 20; round++) {
        pl_draft draft;
        uint64_t rows, left = KEYS;
        pl_draft_init(&draft, &tx, &f->root);
        memcpy(f->wanted, f->versions, sizeof f->wanted);
        for (int step = 0; step < 6; step++) {
            char prefix[16] = "";
            size_t size = 5 + random_below(&f->random, 5) + (step < 5);
            memcpy(prefix, key_of(random_below(&f->random, KEYS)).data, size - (size > 9));
            OK(pl_draft_delete_prefix(&draft, pl_bytes_of(prefix, strlen(prefix))));
            for (size_t i = 0; i < KEYS; i++) {
                if (memcmp(key_of(i).data, prefix, strlen(prefix)) != 0) continue;
                left -= f->wanted[i];
                f->wanted[i] = 0;
            }
            OK(pl_tree_rows(&rows, &draft.tree));
            assert_int_equal(rows, left);
            if (step > 3) expect_rows(&draft.tree, f->wanted);
        }
        pl_draft_dispose(&draft);
    }
    pl_kv_txn_end(&tx);
    free_fixture(f);
}

static pleach_status count_record(pl_record record, void *count)
{
    (void)record;
    ++*(size_t *)count;
    return PLEACH_OK;
}

static size_t count_objects(fixture *f)
{
    pl_kv_txn tx;
    size_t count = 0;
    OK(pl_kv_begin_read(&tx, f->kv));
    OK(pl_kv_each(&tx, PL_OBJECTS, nothing, count_record, &count));
    OK(pl_kv_each(&tx, PL_SHARES, nothing, count_record, &count));
    pl_kv_txn_end(&tx);
    return count;
}

static void want_all(fixture *f, uint32_t version)
{
    for (size_t i = 0; i < KEYS; i++)
        f->wanted[i] = version;
}

static void equal_rows_give_equal_roots_whatever_came_before(void **state)
{
    fixture *f = new_fixture(test_seed(), 0);
    (void)state;
    want_all(f, 2);
    save(f);
    pl_id first = f->root;
    size_t objects = count_objects(f);
    for (int round = 0; round < 10; round++) {
        choose_edits(f);
        save(f);
    }
    assert_false(pl_id_equal(&first, &f->root));
    want_all(f, 2);
    save(f);
    assert_true(pl_id_equal(&first, &f->root));
    assert_int_equal(count_objects(f), objects);
    want_all(f, 0);
    save(f);
    assert_true(pl_id_is_empty(&f->root));
    assert_int_equal(count_objects(f), 0);
    free_fixture(f);
}

static void frozen_versions_stay_fixed_and_can_be_restored(void **state)
{
    static uint32_t first[KEYS];
    fixture *f = new_fixture(test_seed(), 0);
    pl_draft draft;
    pl_kv_txn tx;
    (void)state;
    want_all(f, 1);
    save(f);
    OK(pl_kv_begin_read(&tx, f->kv));
    pl_draft_init(&draft, &tx, &f->root);
    pl_tree kept = pl_draft_freeze(&draft, true), last = kept;
    memcpy(first, f->versions, sizeof first);
    for (int round = 0; round < 60; round++) {
        choose_edits(f);
        edit(&draft, f->versions, f->wanted, &f->random);
        expect_rows(&last, f->versions);
        if (round % 3 == 0) {
            pl_draft_restore(&draft, &last);
            memcpy(f->wanted, f->versions, sizeof first);
        }
        bool alone = round % 10 >= 8;
        last = pl_draft_freeze(&draft, alone);
        memcpy(f->versions, f->wanted, sizeof first);
        if (alone) {
            kept = last;
            memcpy(first, f->versions, sizeof first);
        }
        expect_rows(&kept, first);
        expect_rows(&last, f->versions);
    }
    pl_draft_dispose(&draft);
    pl_kv_txn_end(&tx);
    free_fixture(f);
}

static pl_bytes short_key(uint8_t room[2], size_t index)
{
    pl_store_be(room, index, 2);
    return pl_bytes_of(room, 2);
}

static void expect_within_capacity(const pl_node *node)
{
    assert_in_range(node->count, 0, node->draft.capacity);
    for (uint32_t i = 0; node->level && i < node->count; i++)
        if (!pl_entry_is_stored(&node->entries[i])) expect_within_capacity(node->entries[i].child);
}

/* Rows this small fill stored leaves so far that putting one splits them. Deleting the last row of
 * a leaf first leaves its parent with a key beyond those that it has. */
static pleach_status churn_small_rows(pl_kv_txn *tx, void *context)
{
    fixture *f = context;
    pl_draft draft;
    uint8_t key[2];
    size_t start = random_below(&f->random, KEYS - 500);
    pl_draft_init(&draft, tx, &f->root);
    for (size_t n = 0; n < 500; n++) {
        size_t i = start + random_below(&f->random, 500);
        OK(pl_draft_delete(&draft, short_key(key, i)));
        OK(pl_draft_delete(&draft, short_key(key, i + 1)));
        OK(pl_draft_put(&draft, short_key(key, i + 1), nothing));
        OK(pl_draft_put(&draft, short_key(key, i), nothing));
        f->versions[i] = f->versions[i + 1] = 1;
        expect_within_capacity(draft.tree.draft);
    }
    pleach_status rc = pl_tree_save(&f->root, tx, &draft.tree);
    pl_draft_dispose(&draft);
    return rc;
}

static void splitting_leaves_never_overfills_their_parent(void **state)
{
    fixture *f = new_fixture(test_seed(), 0);
    uint64_t rows, expected = 0;
    pl_kv_txn tx;
    (void)state;
    for (int round = 0; round < 300; round++)
        OK(pl_kv_write(f->kv, churn_small_rows, f));
    for (size_t i = 0; i < KEYS; i++)
        expected += f->versions[i];
    OK(pl_kv_begin_read(&tx, f->kv));
    pl_tree tree = {&tx, f->root, NULL};
    OK(pl_tree_check(&tree));
    OK(pl_tree_rows(&rows, &tree));
    assert_int_equal(rows, expected);
    pl_kv_txn_end(&tx);
    free_fixture(f);
}

static void the_map_grows_by_itself(void **state)
{
    const size_t map_size = (size_t)64 << 10;
    fixture *f = new_fixture(1, map_size);
    (void)state;
    want_all(f, 2);
    save(f);
    assert_true(pl_kv_file_size(f->kv) > 4 * map_size);
    free_fixture(f);
}

static pleach_status damage_root(pl_kv_txn *tx, void *context)
{
    const fixture *f = context;
    pl_bytes body;
    pl_buf copy = {0};
    OK(pl_object_load(&body, tx, &f->root));
    OK(pl_buf_assign(&copy, body));
    if (copy.data) copy.data[copy.size - 1] ^= 1;
    OK(pl_kv_put(tx, PL_OBJECTS, pl_id_bytes(&f->root), pl_buf_bytes(&copy)));
    pl_buf_dispose(&copy);
    return PLEACH_OK;
}

static void a_changed_byte_is_reported_and_never_returned(void **state)
{
    fixture *f = new_fixture(1, 0);
    pl_cursor cursor;
    pl_kv_txn tx;
    (void)state;
    f->wanted[1] = 1;
    save(f);
    OK(pl_kv_write(f->kv, damage_root, f));
    pl_node_release(pl_cache_take(pl_kv_cache(f->kv), &f->root));
    OK(pl_kv_begin_read(&tx, f->kv));
    pl_tree tree = {&tx, f->root, NULL};
    pl_cursor_init(&cursor, &tree);
    FAILS(pl_cursor_seek(&cursor, nothing), PLEACH_ECORRUPT, "does not match its hash");
    FAILS(pl_objects_check(&tx, &f->root, 1), PLEACH_ECORRUPT, "does not match its hash");
    pl_cursor_dispose(&cursor);
    pl_kv_txn_end(&tx);
    free_fixture(f);
}

static void an_object_that_nothing_refers_to_fails_the_check(void **state)
{
    fixture *f = new_fixture(1, 0);
    pl_kv_txn tx;
    (void)state;
    want_all(f, 1);
    save(f);
    OK(pl_kv_begin_read(&tx, f->kv));
    FAILS(pl_objects_check(&tx, NULL, 0), PLEACH_ECORRUPT, "reference counts");
    pl_kv_txn_end(&tx);
    free_fixture(f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(random_edits_keep_the_canonical_shape_and_exact_counts),
        STORY(deleting_a_prefix_leaves_exactly_the_other_rows),
        STORY(equal_rows_give_equal_roots_whatever_came_before),
        STORY(frozen_versions_stay_fixed_and_can_be_restored),
        STORY(splitting_leaves_never_overfills_their_parent),
        STORY(the_map_grows_by_itself),
        STORY(a_changed_byte_is_reported_and_never_returned),
        STORY(an_object_that_nothing_refers_to_fails_the_check),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
