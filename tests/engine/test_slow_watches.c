/* A watch that falls behind misses nothing, and does not make the file grow. */
#include "tests/support/net_node.h"

#include "engine/store/store.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define WRITES 400
#define VALUE_SIZE 600 /* An object of its own. */
#define BIG_VALUE_SIZE ((size_t)1 << 20)

static const pleach_watch_options manual = {sizeof manual, true};

static const char *key(int number)
{
    static _Thread_local char path[32];
    (void)snprintf(path, sizeof path, "v/%d", number);
    return path;
}

static uint64_t file_size(pleach *store)
{
    return pl_kv_file_size(pl_store_kv(store->store));
}

/* It is opened anew, so that old values are not in the cache. */
static pleach *store_with_values(const char *name, int count, size_t size)
{
    pleach *store = found_group(name), *txn;
    OK(pleach_begin(&txn, store));
    for (int i = 0; i < count; i++)
        set_noise(txn, key(i), size);
    play(txn, "include s a; include s b; type t 0,0,old; append l first");
    OK(pleach_commit(txn, NULL));
    close_peer(store);
    return open_peer(name, NULL);
}

static void overwrite(pleach *store, int count)
{
    play(store, "exclude s b; type t 3,0,er; trim l 0");
    for (int i = 0; i < WRITES; i++)
        OK(pleach_register_set(store, key(i * 7 % count), pleach_int(i)));
}

static void expect_little_growth(pleach *watched, int count)
{
    pleach *alone = store_with_values("alone", count, VALUE_SIZE);
    overwrite(alone, count);
    assert_true(file_size(watched) < file_size(alone) + WRITES * 4096);
    close_peer(alone);
    assert_int_equal(delete_folder("alone"), 0);
}

typedef struct tally {
    size_t value_size;
    int values, others;
} tally;

static void check_old_value(const pleach_change *change, void *context)
{
    tally *seen = context;
    OK(change->status);
    if (change->type == PLEACH_REGISTER) {
        expect_noise(change->before, change->path, seen->value_size);
        seen->values++;
    } else {
        EXPECT(change->before, "l", "[first]");
        EXPECT(change->before, "t", "old");
        seen->others++;
    }
}

static void a_watch_that_is_not_polled(void **state)
{
    static const int sizes[] = {10, 4000}; /* A small store is copied whole. */
    (void)state;
    for (size_t i = 0; i < PL_COUNT(sizes); i++) {
        pleach *ana = store_with_values(i ? "large" : "small", sizes[i], VALUE_SIZE);
        pleach_watch *watch;
        tally seen = {.value_size = VALUE_SIZE};
        OK(pleach_watch_start(&watch, ana, "", check_old_value, &seen, &manual));
        overwrite(ana, sizes[i]);
        expect_little_growth(ana, sizes[i]);
        OK(pleach_gc(NULL, ana, NULL));
        OK(pleach_watch_poll(watch));
        assert_int_equal(seen.values, sizes[i] < WRITES ? sizes[i] : WRITES);
        assert_int_equal(seen.others, 3);
        OK(pleach_check(ana));
        pleach_watch_stop(watch);
    }
}

static void more_is_replaced_than_a_watch_keeps_in_memory(void **state)
{
    pleach *ana = store_with_values("ana", 40, BIG_VALUE_SIZE);
    pleach_watch *watch;
    tally seen = {.value_size = BIG_VALUE_SIZE};
    (void)state;
    OK(pleach_watch_start(&watch, ana, "v", check_old_value, &seen, &manual));
    overwrite(ana, 40);
    OK(pleach_watch_poll(watch));
    assert_int_equal(seen.values, 40);
    pleach_watch_stop(watch);
}

typedef enum blocking_place {
    IN_THE_CALLBACK,
    IN_AN_ITERATION,
    IN_A_SPLICE,
    PLACES
} blocking_place;

typedef struct blocker {
    blocking_place place;
    int blocked, go_on; /* Eventfds. */
    int splices;
    char *before, *after;
    atomic_bool has_heard_the_rest;
} blocker;

static void block(const blocker *self)
{
    eventfd_t count;
    assert_int_equal(eventfd_write(self->blocked, 1) | eventfd_read(self->go_on, &count), 0);
}

static bool block_at_first_splice(const pleach_splice *splice, void *context)
{
    blocker *self = context;
    assert_string_equal(splice->text, self->splices ? ">" : "<");
    if (!self->splices++) block(self);
    return true;
}

static void block_between_items(const blocker *self, pleach *snapshot)
{
    pleach_iter *items;
    const pleach_item *item;
    OK(pleach_set_range(&items, snapshot, "s", NULL));
    OK(pleach_iter_next(&item, items));
    block(self);
    OK(pleach_iter_next(&item, items));
    assert_string_equal(item->key.data, "b");
    pleach_iter_free(items);
}

static void block_once(const pleach_change *change, void *context)
{
    blocker *self = context;
    OK(change->status);
    if (self->before) {
        self->has_heard_the_rest = true;
        return;
    }
    if (self->place == IN_THE_CALLBACK)
        block(self);
    else if (self->place == IN_AN_ITERATION)
        block_between_items(self, change->after);
    else
        OK(pleach_text_changes(change->before, change->after, "t", PLEACH_CODE_POINTS,
                               block_at_first_splice, self));
    expect_noise(change->after, key(7), VALUE_SIZE);
    self->before = show(change->before, "t");
    self->after = show(change->after, "t");
}

static void a_callback_that_blocks(void **state)
{
    (void)state;
    for (int round = 0; round < 2 * PLACES; round++) {
        int count = round < PLACES ? 10 : 4000;
        pleach *ana = store_with_values("ana", count, VALUE_SIZE), *txn;
        pleach_watch *watch;
        blocker self = {.place = round % PLACES, .blocked = eventfd(0, 0), .go_on = eventfd(0, 0)};
        eventfd_t blocked;
        OK(pleach_watch_start(&watch, ana, "t", block_once, &self, NULL));
        OK(pleach_begin(&txn, ana));
        play(txn, "type t 0,0,<; type t 4,0,>");
        OK(pleach_commit(txn, NULL));
        assert_int_equal(eventfd_read(self.blocked, &blocked), 0);
        overwrite(ana, count);
        assert_int_equal(eventfd_write(self.go_on, 1), 0);
        EVENTUALLY(self.has_heard_the_rest);
        pleach_watch_stop(watch);
        expect_little_growth(ana, count);
        assert_string_equal(self.before, "old");
        assert_string_equal(self.after, "<old>");
        free(self.before);
        free(self.after);
        close_peer(ana);
        assert_int_equal(close(self.blocked) | close(self.go_on) | delete_folder("ana"), 0);
    }
}

static void check_sum(const pleach_change *change, void *last_seen)
{
    OK(change->status);
    for (int side = 0; side < 2; side++) {
        pleach *snapshot = side ? change->after : change->before;
        int64_t sum = 0;
        for (int i = 0; i < 50; i++) {
            sum += counter(snapshot, key(i));
            if (i % 10 == 0) (void)usleep(100);
        }
        assert_int_equal(sum, counter(snapshot, "sum"));
        if (!side) assert_int_equal(sum, *(atomic_int *)last_seen);
        *(atomic_int *)last_seen = (int)sum;
    }
}

static void snapshots_are_moved_between_a_callbacks_reads(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    pleach_watch *watch;
    atomic_int last_seen = 0;
    (void)state;
    OK(pleach_watch_start(&watch, ana, "sum", check_sum, &last_seen, NULL));
    for (int i = 0; i < 3 * WRITES; i++) {
        OK(pleach_begin(&txn, ana));
        OK(pleach_counter_add(txn, key(i % 50), 1));
        OK(pleach_counter_add(txn, "sum", 1));
        OK(pleach_commit(txn, NULL));
    }
    EVENTUALLY(last_seen == 3 * WRITES);
    pleach_watch_stop(watch);
}

static void note_status(const pleach_change *change, void *status)
{
    *(pleach_status *)status = change->status;
}

static void a_watch_that_cannot_read_tries_again(void **state)
{
    static pleach *snapshots[2 * PLEACH_MAX_SNAPSHOTS];
    pleach *ana = found_group("ana");
    pleach_watch *watch;
    pleach_status heard = PLEACH_OK;
    size_t count = 0;
    eventfd_t wakings;
    (void)state;
    OK(pleach_watch_start(&watch, ana, "", note_status, &heard, &manual));
    play(ana, "add n 1");
    while (count < PL_COUNT(snapshots) && pleach_snapshot(&snapshots[count], ana) == PLEACH_OK)
        count++;
    FAILS(pleach_watch_poll(watch), PLEACH_ELIMIT, "snapshots");
    assert_int_equal(heard, PLEACH_ELIMIT);
    while (count)
        pleach_close(snapshots[--count]);
    EVENTUALLY(eventfd_read(pleach_watch_fd(watch), &wakings) == 0);
    OK(pleach_watch_poll(watch));
    assert_int_equal(heard, PLEACH_OK);
    pleach_watch_stop(watch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_watch_that_is_not_polled),
        STORY(more_is_replaced_than_a_watch_keeps_in_memory),
        STORY(a_callback_that_blocks),
        STORY(snapshots_are_moved_between_a_callbacks_reads),
        STORY(a_watch_that_cannot_read_tries_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
