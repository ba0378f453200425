/* The other random tests have few rows, so their trees are a single leaf. Here two buffered stores
 * edit trees and ropes of several levels, and are held against plain arrays. Their edits share
 * leaves but never conflict: each key, queue, text and list has one owner. */
#include "storage/base/tuning.h"
#include "tests/support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    KEYS = 3000,
    LONGEST_VALUE = 700,
    LONGEST_TEXT = 100000,
    LONGEST_LIST = 2000,
    LONGEST_SPLICE = 3000
};

/* What one peer has written. */
typedef struct share {
    bool elements[KEYS];
    uint32_t versions[KEYS]; /* Of registers; 0 is absent. */
    uint64_t pushed, popped;
    size_t text_size, list_size;
    char text[LONGEST_TEXT];
    int64_t list[LONGEST_LIST];
} share;

typedef struct model {
    share of[2];
} model;

typedef struct editor {
    pleach *db;
    size_t side;
    share *own;
    uint64_t *random;
    size_t start, width; /* Of the keys that it is working on. */
} editor;

static const char *const queues[] = {"queue0", "queue1"};
static const char *const texts[] = {"text0", "text1"};
static const char *const lists[] = {"list0", "list1"};

static pleach_value element_of(size_t side, size_t key)
{
    return pleach_int((int64_t)(2 * key + side));
}

static const char *path_of(size_t side, size_t key)
{
    static char path[32];
    (void)snprintf(path, sizeof path, "map/%zu", 2 * key + side);
    return path;
}

static pleach_value value_of(uint32_t version)
{
    static char bytes[LONGEST_VALUE];
    size_t size = version % 50 ? version % 4 : version % LONGEST_VALUE;
    return pleach_bytes(memset(bytes, (int)version, size), size);
}

static size_t below(const editor *e, size_t bound)
{
    return (size_t)random_below(e->random, bound);
}

static size_t at_most(size_t number, size_t limit)
{
    return number < limit ? number : limit;
}

static void edit_set(const editor *e)
{
    size_t key = e->start + below(e, e->width);
    bool adds = e->own->elements[key] = below(e, 4) != 0;
    OK((adds ? pleach_set_add : pleach_set_remove)(e->db, "set", element_of(e->side, key)));
}

static void edit_map(const editor *e)
{
    size_t key = e->start + below(e, e->width);
    uint32_t version = e->own->versions[key] = below(e, 4) ? (uint32_t)below(e, 100000) : 0;
    const char *path = path_of(e->side, key);
    OK(version ? pleach_register_set(e->db, path, value_of(version)) : pleach_remove(e->db, path));
}

static void edit_queue(const editor *e)
{
    pleach_value front;
    if (e->own->popped == e->own->pushed || below(e, 3)) {
        OK(pleach_queue_push(e->db, queues[e->side], pleach_int((int64_t)e->own->pushed++)));
        return;
    }
    OK(pleach_queue_pop(&front, e->db, queues[e->side]));
    assert_int_equal(front.integer, e->own->popped++);
}

static void edit_text(const editor *e)
{
    share *own = e->own;
    size_t most = below(e, 50) ? 4 : LONGEST_SPLICE;
    size_t at = at_most(own->text_size * e->start / KEYS + below(e, e->width), own->text_size);
    size_t removed = at_most(below(e, most / 2), own->text_size - at);
    size_t size = at_most(below(e, most), LONGEST_TEXT - own->text_size);
    memmove(own->text + at + size, own->text + at + removed, own->text_size - at - removed);
    own->text_size += size - removed;
    for (size_t i = 0; i < size; i++)
        own->text[at + i] = (char)('a' + below(e, 26));
    OK(pleach_text_splice(e->db, texts[e->side], PLEACH_CODE_POINTS, at, removed, own->text + at,
                          size));
}

static void edit_list(const editor *e)
{
    share *own = e->own;
    size_t at = below(e, own->list_size + 1), size = own->list_size < LONGEST_LIST;
    size_t removed = at_most(below(e, 5) ? 0 : 3, own->list_size - at);
    pleach_value value = pleach_int((int64_t)below(e, 1000));
    memmove(own->list + at + size, own->list + at + removed,
            (own->list_size - at - removed) * sizeof *own->list);
    own->list_size += size - removed;
    if (size) own->list[at] = value.integer;
    OK(pleach_list_splice(e->db, lists[e->side], at, removed, &value, size));
}

static void edit_a_stretch(editor *e)
{
    static void (*const kinds[])(const editor *) = {edit_set,   edit_set,  edit_map,
                                                    edit_queue, edit_text, edit_list};
    size_t kind = below(e, sizeof kinds / sizeof *kinds);
    e->width = 1 + below(e, below(e, 2) ? 200 : KEYS);
    e->start = below(e, KEYS - e->width + 1);
    for (size_t left = below(e, 400); left; left--)
        kinds[kind](e);
}

/* As a commit for each edit, as one for all, or as one that is rolled back. */
static void edit(editor e)
{
    static share before;
    size_t way = below(&e, 5);
    if (way < 3) OK(pleach_begin(&e.db, e.db));
    before = *e.own;
    edit_a_stretch(&e);
    if (way == 0) {
        pleach_rollback(e.db);
        *e.own = before;
    } else if (way < 3) {
        OK(pleach_commit(e.db, NULL));
    }
}

static void expect_keys(pleach *db, size_t side, const share *wanted)
{
    for (size_t key = 0; key < KEYS; key++) {
        pleach_value got, value = value_of(wanted->versions[key]);
        bool holds;
        OK(pleach_set_contains(&holds, db, "set", element_of(side, key)));
        assert_int_equal(holds, wanted->elements[key]);
        assert_int_equal(pleach_register_get(&got, db, path_of(side, key)),
                         wanted->versions[key] ? PLEACH_OK : PLEACH_ENOTFOUND);
        assert_int_equal(got.size, value.size);
        assert_memory_equal(got.data, value.data, value.size);
        pleach_value_dispose(&got);
    }
}

static void expect_next(pleach_iter *items, int64_t wanted)
{
    const pleach_item *item;
    OK(pleach_iter_next(&item, items));
    assert_int_equal(item ? item->value.integer : -1, wanted);
}

static void expect_sequences(pleach *db, size_t side, const share *wanted)
{
    pleach_iter *queue, *list;
    pleach_value text;
    uint64_t length;
    OK(pleach_queue_length(&length, db, queues[side]));
    assert_int_equal(length, wanted->pushed - wanted->popped);
    OK(pleach_queue_range(&queue, db, queues[side], NULL));
    for (uint64_t i = wanted->popped; i <= wanted->pushed; i++)
        expect_next(queue, i < wanted->pushed ? (int64_t)i : -1);
    OK(pleach_list_range(&list, db, lists[side], NULL));
    for (size_t i = 0; i <= wanted->list_size; i++)
        expect_next(list, i < wanted->list_size ? wanted->list[i] : -1);
    OK(pleach_text_get(&text, db, texts[side]));
    assert_int_equal(text.size, wanted->text_size);
    assert_memory_equal(text.data, wanted->text, text.size);
    pleach_value_dispose(&text);
    pleach_iter_free(list);
    pleach_iter_free(queue);
}

static void expect_model(pleach *db, const model *wanted)
{
    for (size_t side = 0; side < 2; side++) {
        expect_keys(db, side, &wanted->of[side]);
        expect_sequences(db, side, &wanted->of[side]);
    }
}

static pleach *reopen_buffered(pleach *peer, const char *name, unsigned flush_ms)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.buffered = true;
    options.flush_ms = flush_ms;
    close_peer(peer);
    return open_peer(name, &options);
}

static void large_trees_hold_what_was_written_through_buffers_and_merges(void **state)
{
    static model seen[2], snapped;
    uint64_t random = test_seed();
    pleach *peers[2] = {found_group("ana")}, *snapshot = NULL;
    (void)state;
    peers[1] = reopen_buffered(clone_peer(peers[0], "ben"), "ben", 2);
    peers[0] = reopen_buffered(peers[0], "ana", 60000);
    for (uint64_t left = test_setting("PLEACH_ROUNDS", PL_TUNED(600, 40)); left; left--) {
        size_t side = random_below(&random, 2), event = random_below(&random, 40);
        edit((editor){peers[side], side, &seen[side].of[side], &random, 0, 0});
        if (event < 6) {
            pull(peers[side], peers[!side]);
            seen[side].of[!side] = seen[!side].of[!side];
        } else if (event == 6) {
            expect_model(peers[side], &seen[side]);
        } else if (event < 9 && snapshot) {
            expect_model(snapshot, &snapped);
            pleach_close(snapshot);
            snapshot = NULL;
        } else if (event == 7) {
            OK(pleach_snapshot(&snapshot, peers[side]));
            snapped = seen[side];
        }
    }
    pleach_close(snapshot);
    settle(peers, 2);
    seen[0].of[1] = seen[1].of[1];
    for (size_t side = 0; side < 2; side++)
        OK(pleach_check(peers[side]));
    collect_everywhere(peers, 2);
    for (size_t side = 0; side < 2; side++)
        expect_model(peers[side], &seen[0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(large_trees_hold_what_was_written_through_buffers_and_merges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
