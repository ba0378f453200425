/* Handles are released in any order, and each works until it is. */
#include "tests/support/net_node.h"

#include "storage/base/bytes.h"

#include <sys/eventfd.h>
#include <unistd.h>

enum {
    STORE,
    SNAPSHOT,
    TRANSACTION,
    ITERATOR,
    HISTORY,
    CURSOR,
    WATCH,
    MANUAL_WATCH,
    LINK,
    NETWORK,
    KINDS
};

typedef struct handles {
    pleach *store, *snapshot, *txn;
    pleach_iter *iter;
    pleach_history *history;
    pleach_cursor *cursor;
    pleach_watch *watch, *manual_watch;
    pleach_link *link;
    pleach_net *net;
} handles;

static const pleach_watch_options manual = {sizeof manual, true};

static void ignore_change(const pleach_change *change, void *context)
{
    (void)change, (void)context;
}

static void open_all(handles *h, pleach *other, bool buffered)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    pleach_net_options listening = PLEACH_NET_OPTIONS_INIT;
    options.buffered = buffered;
    listening.listen = ANY_PORT;
    listening.manual = true;
    OK(pleach_open(&h->store, "ana", &options));
    with_tally(h->store);
    OK(pleach_history_open(&h->history, h->store, NULL));
    OK(pleach_cursor_new(&h->cursor, h->store, "t", PLEACH_CODE_POINTS, 1, PLEACH_LEFT));
    OK(pleach_watch_start(&h->watch, h->store, "", ignore_change, NULL, NULL));
    OK(pleach_watch_start(&h->manual_watch, h->store, "", ignore_change, NULL, &manual));
    OK(pleach_link_open(&h->link, h->store, other));
    OK(pleach_net_start(&h->net, h->store, &listening));
    play(h->store, "add n 1");
    OK(pleach_snapshot(&h->snapshot, h->store));
    OK(pleach_set_range(&h->iter, h->snapshot, "s", NULL));
    OK(pleach_begin(&h->txn, h->store));
}

static void use_and_release(handles *h, int kind, pleach *other)
{
    const pleach_item *item;
    const pleach_commit_info *commit;
    uint64_t at;
    if (kind == STORE) {
        pleach_close(h->store);
        h->store = NULL;
    } else if (kind == SNAPSHOT) {
        EXPECT(h->snapshot, "u", "3");
        pleach_close(h->snapshot);
    } else if (kind == TRANSACTION) {
        play(h->txn, "add n 1");
        OK(pleach_commit(h->txn, NULL));
    } else if (kind == ITERATOR) {
        OK(pleach_iter_next(&item, h->iter));
        assert_string_equal(item->key.data, "x");
        pleach_iter_free(h->iter);
    } else if (kind == HISTORY) {
        OK(pleach_history_next(&commit, h->history));
        assert_non_null(commit);
        pleach_history_free(h->history);
    } else if (kind == CURSOR) {
        OK(pleach_cursor_find(&at, h->cursor, other, PLEACH_CODE_POINTS));
        assert_int_equal(at, 1);
        pleach_cursor_free(h->cursor);
    } else if (kind == WATCH) {
        pleach_watch_stop(h->watch);
    } else if (kind == MANUAL_WATCH) {
        FAILS(pleach_watch_poll(h->manual_watch), h->store ? PLEACH_OK : PLEACH_EINVAL,
              h->store ? "" : "closed");
        pleach_watch_stop(h->manual_watch);
    } else if (kind == LINK) {
        OK(pleach_link_exchange(h->link, NULL));
        pleach_link_close(h->link);
    } else {
        OK(pleach_net_poll(h->net, 0));
        pleach_net_stop(h->net);
    }
}

static void handles_are_released_in_any_order(void **state)
{
    pleach *ana = with_tally(found_group("ana"));
    uint64_t random = test_seed();
    (void)state;
    play(ana, "include s x; type t 0,0,ab; tally u 3");
    pleach *ben = clone_peer(ana, "ben");
    close_peer(ana);
    for (int round = 0; round < 8 * KINDS; round++) {
        handles h;
        int order[KINDS];
        for (int i = 0; i < KINDS; i++)
            order[i] = (i + round + 1) % KINDS; /* Each kind has its turn at being last. */
        for (int i = 1; i < KINDS - 1; i++) {
            int other = (int)random_below(&random, (uint64_t)i + 1), kind = order[i];
            order[i] = order[other];
            order[other] = kind;
        }
        open_all(&h, ben, round / KINDS % 2);
        for (int i = 0; i < KINDS; i++)
            use_and_release(&h, order[i], ben);
        OK(pleach_compact("ana")); /* Which needs the store to be closed. */
        ana = open_peer("ana", NULL);
        assert_int_equal(counter(ana, "n"), 2 * (round + 1));
        close_peer(ana);
    }
}

static void a_commit_after_closing_is_durable_at_once(void **state)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    pleach *reader = found_group("ana"), *buffered, *txn, *snapshot;
    (void)state;
    options.buffered = true;
    options.flush_ms = 3600000;
    OK(pleach_open(&buffered, "ana", &options));
    play(buffered, "add n 1");
    OK(pleach_snapshot(&snapshot, buffered));
    OK(pleach_begin(&txn, buffered));
    pleach_close(buffered);
    EXPECT(reader, "n", "1");
    play(txn, "add n 1");
    OK(pleach_commit(txn, NULL));
    EXPECT(reader, "n", "2");
    play(reader, "add n 1"); /* The turn is free, though a snapshot remains. */
    EXPECT(snapshot, "n", "1");
    pleach_close(snapshot);
}

static void a_network_goes_on_syncing_a_closed_store(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    const char *peer = peer_of(start_node(ana, ANY_PORT, NULL));
    close_peer(ana);
    start_node(ben, NULL, peer);
    play(open_peer("ana", NULL), "add n 1");
    EVENTUALLY(counter(ben, "n") == 1);
}

typedef struct closer {
    pleach *store;
    pleach_watch *watch;
    int calls, done;
} closer;

static void close_everything(const pleach_change *change, void *context)
{
    closer *self = context;
    int64_t count = 0;
    pleach_close(self->store);
    pleach_watch_stop(self->watch);
    self->calls += pleach_counter_get(&count, change->after, "a") == PLEACH_OK && count == 1;
    (void)eventfd_write(self->done, 1);
}

static void a_callback_may_close_its_store(void **state)
{
    (void)state;
    for (int is_manual = 0; is_manual < 2; is_manual++) {
        const char *name = is_manual ? "manual" : "threaded";
        closer self = {.done = eventfd(0, 0)};
        pleach *writer = found_group(name), *txn;
        eventfd_t count;
        OK(pleach_open(&self.store, name, NULL));
        OK(pleach_watch_start(&self.watch, self.store, "", close_everything, &self,
                              is_manual ? &manual : NULL));
        OK(pleach_begin(&txn, writer));
        play(txn, "add a 1; add b 1");
        OK(pleach_commit(txn, NULL));
        close_peer(writer);
        if (is_manual) OK(pleach_watch_poll(self.watch));
        assert_int_equal(eventfd_read(self.done, &count), 0);
        EVENTUALLY(pleach_compact(name) == PLEACH_OK);
        assert_int_equal(self.calls, 1);
        assert_int_equal(close(self.done), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(handles_are_released_in_any_order),
        STORY(a_commit_after_closing_is_durable_at_once),
        NET_STORY(a_network_goes_on_syncing_a_closed_store),
        STORY(a_callback_may_close_its_store),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
