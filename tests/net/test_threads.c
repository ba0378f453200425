/* Readers, writers, watchers, collection and sync, all at once. It is meant for ThreadSanitizer. */
#include "storage/base/bytes.h"
#include "tests/support/net_node.h"

#include <pthread.h>
#include <stdatomic.h>

#define PEERS 2
#define ROUNDS 150

typedef struct worker {
    pleach *store;
    pleach_status (*round)(pleach *store);
    pthread_t thread;
    pleach_status status;
} worker;

static pleach_status transfer(pleach *store)
{
    pleach *txn;
    pleach_status rc = pleach_begin(&txn, store);
    if (rc != PLEACH_OK) return rc;
    if ((rc = pleach_counter_add(txn, "from", -1)) == PLEACH_OK &&
        (rc = pleach_counter_add(txn, "to", 1)) == PLEACH_OK)
        return pleach_commit(txn, NULL);
    pleach_rollback(txn);
    return rc;
}

static pleach_status type(pleach *store)
{
    return pleach_text_splice(store, "text", PLEACH_CODE_POINTS, 0, 0, "x", 1);
}

static pleach_status audit(pleach *store)
{
    pleach *snapshot;
    int64_t from = 0, to = 0;
    uint64_t length;
    pleach_status rc = pleach_snapshot(&snapshot, store);
    if (rc == PLEACH_OK) rc = pleach_counter_get(&from, snapshot, "from");
    if (rc == PLEACH_OK) rc = pleach_counter_get(&to, snapshot, "to");
    if (rc == PLEACH_OK) rc = pleach_text_length(&length, store, "text", PLEACH_UTF8);
    pleach_close(snapshot);
    return from + to ? PLEACH_ECORRUPT : rc;
}

static pleach_status collect(pleach *store)
{
    return pleach_gc(NULL, store, NULL);
}

static void *work(void *argument)
{
    worker *self = argument;
    for (int round = 0; round < ROUNDS && self->status == PLEACH_OK; round++) {
        self->status = self->round(self->store);
        (void)nanosleep(&(struct timespec){0, 1000000}, NULL);
    }
    return NULL;
}

typedef struct watcher {
    pleach *store;
    pleach_watch *watch;
    _Atomic int64_t latest;
} watcher;

static void read_on_change(const pleach_change *change, void *context)
{
    watcher *self = context;
    int64_t value;
    if (pleach_counter_get(&value, self->store, change->path) == PLEACH_OK) self->latest = value;
}

static void all_kinds_of_work_go_on_at_once(void **state)
{
    static pleach_status (*const jobs[])(pleach *) = {transfer, transfer, type,
                                                      audit,    audit,    collect};
    static watcher watchers[PEERS];
    static worker workers[PEERS * PL_COUNT(jobs)];
    pleach_open_options buffered = PLEACH_OPEN_OPTIONS_INIT;
    (void)state;
    buffered.buffered = true;
    buffered.flush_ms = 5;
    pleach *ana = open_peer("ana", &buffered);
    play(ana, "add from -1; add to 1; type text 0,0,x");
    pleach *stores[PEERS] = {ana, clone_peer(ana, "ben")};
    start_node(stores[1], NULL, peer_of(start_node(ana, ANY_PORT, NULL)));
    for (size_t i = 0; i < PEERS; i++) {
        watchers[i].store = stores[i];
        OK(pleach_watch_start(&watchers[i].watch, stores[i], "to", read_on_change, &watchers[i],
                              NULL));
    }
    for (size_t i = 0; i < PL_COUNT(workers); i++) {
        workers[i] = (worker){.store = stores[i % PEERS], .round = jobs[i / PEERS]};
        assert_int_equal(pthread_create(&workers[i].thread, NULL, work, &workers[i]), 0);
    }
    for (size_t i = 0; i < PL_COUNT(workers); i++)
        assert_int_equal(pthread_join(workers[i].thread, NULL), 0);
    for (size_t i = 0; i < PL_COUNT(workers); i++)
        assert_int_equal(workers[i].status, PLEACH_OK);

    EVENTUALLY(same_state(stores[0], stores[1]));
    for (size_t i = 0; i < PEERS; i++) {
        uint64_t length;
        EVENTUALLY(watchers[i].latest == 1 + 2 * PEERS * ROUNDS);
        pleach_watch_stop(watchers[i].watch);
        OK(pleach_text_length(&length, stores[i], "text", PLEACH_UTF8));
        assert_int_equal(length, 1 + PEERS * ROUNDS);
        OK(pleach_check(stores[i]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {NET_STORY(all_kinds_of_work_go_on_at_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
