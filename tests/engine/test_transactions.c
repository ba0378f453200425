/* Atomicity, isolation and durability, with threads, processes and the buffered mode. */
#include "tests/support/support.h"

#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORKERS 4
#define TRANSFERS 60
#define NEVER_MS 3600000

static pleach_open_options buffered(unsigned flush_ms)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.buffered = true;
    options.flush_ms = flush_ms;
    return options;
}

static pleach *open_buffered(const char *name, unsigned flush_ms)
{
    pleach_open_options options = buffered(flush_ms);
    return open_peer(name, &options);
}

static void a_transaction_reads_its_writes_and_commits_them_as_one(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    pleach_commit_id id, last;
    uint64_t before = commit_count(ana);
    (void)state;
    OK(pleach_begin(&txn, ana));
    OK(pleach_counter_add(txn, "n", 2));
    OK(pleach_counter_mul(txn, "n", 3));
    OK(pleach_queue_push(txn, "q", pleach_int(1)));
    OK(pleach_queue_push(txn, "q", pleach_int(2)));
    OK(pleach_queue_pop(NULL, txn, "q"));
    OK(pleach_counter_add(txn, "gone/n", 5));
    OK(pleach_remove(txn, "gone"));
    OK(pleach_counter_add(txn, "gone/n", 1));
    EXPECT(txn, "", "{gone:{n:1},n:6,q:[2]}");
    EXPECT(ana, "", "{}");
    OK(pleach_commit(txn, &id));
    OK(pleach_last_commit(&last, ana));
    assert_memory_equal(id.hash, last.hash, sizeof id.hash);
    assert_int_equal(commit_count(ana), before + 1);
    EXPECT(clone_peer(ana, "ben"), "", "{gone:{n:1},n:6,q:[2]}");
}

static void a_rollback_leaves_nothing(void **state)
{
    pleach *stores[] = {found_group("durable"), open_buffered("buffered", NEVER_MS)}, *txn;
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        OK(pleach_counter_add(stores[i], "kept", 1));
        OK(pleach_begin(&txn, stores[i]));
        OK(pleach_remove(txn, "kept"));
        OK(pleach_flag_enable(txn, "a/b"));
        pleach_rollback(txn);
        OK(pleach_counter_add(stores[i], "kept", 1));
        EXPECT(stores[i], "", "{kept:2}");
        OK(pleach_check(stores[i]));
    }
}

static void a_snapshot_stays_fixed_while_commits_and_merges_arrive(void **state)
{
    pleach *ana = open_buffered("ana", NEVER_MS), *ben = clone_peer(ana, "ben"), *snapshot;
    (void)state;
    OK(pleach_log_append(ana, "l", pleach_int(1)));
    OK(pleach_snapshot(&snapshot, ana));
    for (int i = 0; i < 20; i++) {
        OK(pleach_log_append(ana, "l", pleach_int(2)));
        OK(pleach_log_trim(ana, "l", 1));
        OK(pleach_counter_add(ben, "n", 1));
        if (i > 10) pull(ana, ben);
    }
    EXPECT(snapshot, "", "{l:[1]}");
    EXPECT(ana, "", "{l:[2],n:20}");
    FAILS(pleach_flag_enable(snapshot, "f"), PLEACH_EINVAL, "read-only");
    pleach_close(snapshot);
}

static void a_merge_during_a_transaction_is_concurrent_with_it(void **state)
{
    pleach *stores[] = {found_group("durable"), open_buffered("buffered", NEVER_MS)}, *txn;
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        pleach *other = clone_peer(stores[i], i ? "b" : "a");
        OK(pleach_counter_add(other, "n", 10));
        OK(pleach_counter_add(stores[i], "n", 100));
        OK(pleach_begin(&txn, stores[i]));
        pull(stores[i], other);
        OK(pleach_remove(txn, "n"));
        OK(pleach_counter_add(txn, "n", 1));
        EXPECT(txn, "n", "1");
        EXPECT(stores[i], "n", "110");
        OK(pleach_commit(txn, NULL));
        EXPECT(stores[i], "n", "11");
        settle((pleach *[]){stores[i], other}, 2);
        OK(pleach_check(stores[i]));
    }
}

static void a_thread_is_refused_rather_than_left_to_wait_for_itself(void **state)
{
    pleach *ana = found_group("ana"), *again = open_peer("ana", NULL), *txn;
    (void)state;
    OK(pleach_begin(&txn, ana));
    FAILS(pleach_flag_enable(ana, "f"), PLEACH_EBUSY, "transaction open");
    FAILS(pleach_flag_enable(again, "f"), PLEACH_EBUSY, "transaction open");
    pleach_close(txn);
    OK(pleach_flag_enable(again, "f"));
    EXPECT(ana, "f", "true");
}

/* Read, then write: any two that overlapped would lose a step. NULL means success. */
static void *transfer(void *store)
{
    for (int i = 0; i < TRANSFERS; i++) {
        pleach *txn, *snapshot;
        pleach_value step;
        int64_t mirror;
        if (pleach_begin(&txn, store) || pleach_register_get(&step, txn, "step") ||
            pleach_register_set(txn, "step", pleach_int(step.integer + 1)) ||
            pleach_counter_add(txn, "mirror", 1) || pleach_commit(txn, NULL) ||
            pleach_snapshot(&snapshot, store) || pleach_register_get(&step, snapshot, "step") ||
            pleach_counter_get(&mirror, snapshot, "mirror") || mirror != step.integer)
            return store;
        pleach_close(snapshot);
    }
    return NULL;
}

static void expect_all_transfers(pleach *store)
{
    int64_t mirror;
    pleach_value step;
    OK(pleach_register_get(&step, store, "step"));
    OK(pleach_counter_get(&mirror, store, "mirror"));
    assert_int_equal(step.integer, WORKERS * TRANSFERS);
    assert_int_equal(mirror, WORKERS * TRANSFERS);
    OK(pleach_check(store));
}

static void threads_take_turns(void **state)
{
    pleach *handles[] = {found_group("ana"), open_buffered("ana", 1)};
    pthread_t threads[WORKERS];
    (void)state;
    OK(pleach_register_set(handles[0], "step", pleach_int(0)));
    for (size_t i = 0; i < WORKERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, transfer, handles[i % 2]), 0);
    for (size_t i = 0; i < WORKERS; i++) {
        void *failed;
        assert_int_equal(pthread_join(threads[i], &failed), 0);
        assert_null(failed);
    }
    OK(pleach_flush(handles[1]));
    expect_all_transfers(handles[0]);
}

static int wait_for_child(void)
{
    int status;
    assert_true(wait(&status) > 0);
    return status;
}

static void processes_take_turns(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    OK(pleach_register_set(ana, "step", pleach_int(0)));
    close_peer(ana);
    for (size_t i = 0; i < WORKERS; i++) {
        pleach_open_options options = buffered(1);
        if (fork()) continue;
        _exit(pleach_open(&ana, "ana", i % 2 ? &options : NULL) || transfer(ana) ||
              pleach_flush(ana));
    }
    for (size_t i = 0; i < WORKERS; i++)
        assert_int_equal(wait_for_child(), 0);
    expect_all_transfers(open_peer("ana", NULL));
}

static void a_crash_loses_only_the_unflushed_tail(void **state)
{
    pleach_open_options options = buffered(NEVER_MS);
    pleach *ana;
    (void)state;
    if (!fork()) {
        if (!pleach_open(&ana, "ana", &options) && !pleach_counter_add(ana, "n", 1) &&
            !pleach_flush(ana) && !pleach_counter_add(ana, "n", 10))
            (void)raise(SIGKILL);
        _exit(1);
    }
    assert_int_equal(wait_for_child(), SIGKILL);
    ana = open_peer("ana", NULL);
    OK(pleach_counter_add(ana, "n", 100));
    EXPECT(ana, "n", "101");
    OK(pleach_check(ana));
}

static void a_buffer_is_flushed_by_time_and_by_closing(void **state)
{
    pleach *reader = found_group("ana"), *slow = open_buffered("ana", NEVER_MS);
    (void)state;
    for (int i = 0; i < 10000; i++)
        OK(pleach_counter_add(slow, "n", 1));
    EXPECT(slow, "n", "10000");
    EXPECT(reader, "n", "absent");
    close_peer(slow);
    EXPECT(reader, "n", "10000");

    OK(pleach_counter_add(open_buffered("ana", 20), "n", 1));
    OK(pleach_counter_mul(reader, "n", 2)); /* Waits for the other handle's flush. */
    EXPECT(reader, "n", "20002");
    EXPECT(clone_peer(reader, "ben"), "n", "20002");
}

static uint64_t file_bytes_after_writes(pleach *store)
{
    pleach_info *info;
    for (int64_t i = 0; i < 300; i++)
        OK(pleach_register_set(store, "r", pleach_int(i)));
    OK(pleach_info_get(&info, store));
    uint64_t bytes = info->file_bytes;
    pleach_info_free(info);
    return bytes;
}

static void a_killed_reader_does_not_make_the_file_grow(void **state)
{
    int opened[2];
    char byte = 0;
    pleach *ana, *snapshot;
    (void)state;
    close_peer(found_group("ana"));
    assert_int_equal(pipe(opened), 0);
    pid_t reader = fork();
    if (!reader) {
        if (!pleach_open(&ana, "ana", NULL) && !pleach_snapshot(&snapshot, ana) &&
            write(opened[1], &byte, 1) == 1)
            (void)sleep(60);
        _exit(1);
    }
    assert_int_equal(close(opened[1]) || read(opened[0], &byte, 1) != 1 || close(opened[0]), 0);
    ana = open_peer("ana", NULL);
    uint64_t held = file_bytes_after_writes(ana);
    assert_int_equal(kill(reader, SIGKILL), 0);
    assert_int_equal(wait_for_child(), SIGKILL);
    assert_true(held > 300 * 4096);
    assert_true(file_bytes_after_writes(ana) < held + held / 4);
    uint64_t settled = file_bytes_after_writes(ana);
    assert_int_equal(file_bytes_after_writes(ana), settled);
}

static void a_full_disk_is_an_error_and_work_resumes(void **state)
{
    static char large[1 << 20];
    pleach *stores[] = {found_group("durable"), open_buffered("buffered", NEVER_MS)};
    struct rlimit before, limit;
    uint64_t random = 1;
    (void)state;
    for (size_t i = 0; i < sizeof large; i++)
        large[i] = (char)random_below(&random, 256);
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
    limit = (struct rlimit){sizeof large / 2, before.rlim_max};
    (void)signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &limit), 0);
    pleach_status durable = pleach_register_set(stores[0], "r", pleach_bytes(large, sizeof large));
    pleach_status kept = pleach_register_set(stores[1], "r", pleach_bytes(large, sizeof large));
    pleach_status flushed = pleach_flush(stores[1]);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &before), 0);
    assert_int_equal(durable, PLEACH_EFULL);
    assert_int_equal(kept, PLEACH_OK);
    assert_int_equal(flushed, PLEACH_EFULL);
    for (size_t i = 0; i < 2; i++) {
        bool exists;
        OK(pleach_flag_enable(stores[i], "f"));
        OK(pleach_check(stores[i]));
        OK(pleach_exists(&exists, stores[i], "r", PLEACH_REGISTER));
        assert_int_equal(exists, i == 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_transaction_reads_its_writes_and_commits_them_as_one),
        STORY(a_rollback_leaves_nothing),
        STORY(a_snapshot_stays_fixed_while_commits_and_merges_arrive),
        STORY(a_merge_during_a_transaction_is_concurrent_with_it),
        STORY(a_thread_is_refused_rather_than_left_to_wait_for_itself),
        STORY(threads_take_turns),
        STORY(processes_take_turns),
        STORY(a_crash_loses_only_the_unflushed_tail),
        STORY(a_buffer_is_flushed_by_time_and_by_closing),
        STORY(a_killed_reader_does_not_make_the_file_grow),
        STORY(a_full_disk_is_an_error_and_work_resumes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
