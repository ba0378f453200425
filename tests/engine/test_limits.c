/* Limits on address space, descriptors and threads. Each test lowers them in a child. */
#include "tests/support/children.h"
#include "tests/support/net_node.h"
#include "tests/support/resources.h"

#include "engine/store/store.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define STORES 1000

static void ignore_change(const pleach_change *change, void *context)
{
    (void)change, (void)context;
}

static const char *value_path(int number)
{
    static char path[32];
    (void)snprintf(path, sizeof path, "v/%d", number);
    return path;
}

static void write_mebibytes(pleach *db, int from, int to)
{
    for (int i = from; i < to; i++)
        set_noise(db, value_path(i), MIB);
}

static void grow_beside_every_kind_of_reader(void)
{
    pleach *snapshot, *txn;
    pleach_watch *watch;
    limit_address_space(512 * MIB);
    pleach *ana = found_group("ana");
    write_mebibytes(ana, 0, 1);
    close_peer(ana); /* So that the snapshot has nothing in the cache. */
    ana = open_peer("ana", NULL);
    OK(pleach_snapshot(&snapshot, ana));
    OK(pleach_watch_start(&watch, ana, "", ignore_change, NULL, NULL));
    OK(pleach_remove(ana, value_path(0)));
    write_mebibytes(ana, 1, 20);
    OK(pleach_begin(&txn, ana));
    write_mebibytes(txn, 20, 40);
    OK(pleach_commit(txn, NULL));
    assert_true(pl_kv_file_size(pl_store_kv(ana->store)) > 64 * MIB);
    expect_noise(snapshot, value_path(0), MIB);
    expect_noise(ana, value_path(39), MIB);
    OK(pleach_check(ana));
    OK(pleach_backup(ana, "copy"));
}

static void the_map_grows_while_snapshots_are_open(void **state)
{
    (void)state;
    skip_under_sanitizer();
    run_in_child(grow_beside_every_kind_of_reader);
}

static void write_without_limit(void)
{
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_AS, &limit), 0);
    set_limit(RLIMIT_AS, limit.rlim_max);
    pleach *ana = open_peer("ana", NULL);
    for (int round = 0; round < 40; round++)
        set_noise(ana, round % 2 ? value_path(round) : "first",
                  round % 2 ? MIB : (size_t)round + 1);
}

static void follow_another_process(void)
{
    pleach *early, *late;
    limit_address_space(512 * MIB);
    pleach *ana = open_peer("ana", NULL);
    OK(pleach_snapshot(&early, ana));
    run_in_child(write_without_limit);
    OK(pleach_snapshot(&late, ana));
    expect_noise(early, "first", MIB);
    /* The earlier map goes, and must not take the later one's readers with it. */
    pleach_close(early);
    run_in_child(write_without_limit);
    expect_noise(late, value_path(39), MIB);
    play(ana, "add n 1");
    OK(pleach_check(ana));
}

static void the_map_follows_a_file_that_another_process_grows(void **state)
{
    (void)state;
    skip_under_sanitizer();
    pleach *ana = found_group("ana");
    set_noise(ana, "first", MIB);
    close_peer(ana);
    run_in_child(follow_another_process);
}

static void write_until_refused(void)
{
    static uint8_t value[MIB];
    pleach_status rc = PLEACH_OK;
    uint64_t random = 1;
    limit_address_space(160 * MIB);
    pleach *ana = found_group("ana");
    for (int count = 0; rc == PLEACH_OK; count++) {
        assert_true(count < 160);
        for (size_t i = 0; i < sizeof value; i++)
            value[i] = (uint8_t)random_below(&random, 256);
        rc = pleach_register_set(ana, value_path(count), pleach_bytes(value, sizeof value));
    }
    FAILS(rc, PLEACH_ENOMEM, "");
    assert_true(pl_kv_file_size(pl_store_kv(ana->store)) > 80 * MIB);
}

static void a_store_fills_most_of_the_address_space_and_then_says_so(void **state)
{
    (void)state;
    skip_under_sanitizer();
    run_in_child(write_until_refused);
    OK(pleach_check(open_peer("ana", NULL)));
}

static void expect_address_space(size_t size)
{
    void *room = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert_true(room != MAP_FAILED && munmap(room, size) == 0);
}

static pleach *many[STORES];

static void open_many(void)
{
    size_t before = count_descriptors("");
    set_limit(RLIMIT_NOFILE, 7 * STORES + 100);
    for (int i = 0; i < STORES; i++) {
        OK(pleach_open(&many[i], value_path(i), NULL));
        play(many[i], "add n 1");
    }
    assert_int_equal(count_descriptors(""), before + 5 * STORES);
}

static void open_many_and_watch_them(void)
{
    static pleach_watch *watches[STORES];
    size_t before = count_descriptors("");
    open_many();
    for (int i = 0; i < STORES; i++)
        OK(pleach_watch_start(&watches[i], many[i], "", ignore_change, NULL,
                              &(pleach_watch_options){sizeof(pleach_watch_options), true}));
    assert_true(count_descriptors("inotify") <= 1);
    expect_address_space(sizeof(size_t) > 4 ? MIB << 16 : MIB);
    for (int i = 0; i < STORES; i++) {
        pleach_watch_stop(watches[i]);
        pleach_close(many[i]);
    }
    assert_int_equal(count_descriptors(""), before);
}

static void open_many_under_a_limit(void)
{
    limit_address_space(16384 * MIB);
    open_many();
    expect_address_space(8192 * MIB);
}

static void a_thousand_stores_leave_the_process_room(void **state)
{
    struct rlimit limit;
    (void)state;
    skip_under_sanitizer();
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_max < 7 * STORES + 100) skip();
    run_in_child(open_many_and_watch_them);
    run_in_child(open_many_under_a_limit);
}

/* Most of what makes a descriptor or a thread. It leaves nothing open. */
static pleach_status do_a_little_of_everything(void)
{
    pleach *ana = NULL, *ben = NULL;
    pleach_watch *watch = NULL;
    pleach_info *info = NULL;
    pleach_open_options buffered = PLEACH_OPEN_OPTIONS_INIT, joining = PLEACH_OPEN_OPTIONS_INIT;
    buffered.buffered = true;
    joining.mode = PLEACH_OPEN_TO_JOIN;
    pleach_status rc = pleach_open(&ana, "new/ana", &buffered);
    if (rc == PLEACH_OK) rc = pleach_watch_start(&watch, ana, "", ignore_change, NULL, NULL);
    if (rc == PLEACH_OK) rc = pleach_open(&ben, "new/ben", &joining);
    if (rc == PLEACH_OK) rc = pleach_clone(ben, ana, NULL);
    if (rc == PLEACH_OK) rc = pleach_counter_add(ana, "n", 1);
    if (rc == PLEACH_OK) rc = pleach_bundle_write(NULL, ana, "new/bundle", NULL);
    if (rc == PLEACH_OK) rc = pleach_bundle_read(NULL, ben, "new/bundle", NULL);
    if (rc == PLEACH_OK) rc = pleach_backup(ana, "new/backup");
    if (rc == PLEACH_OK) rc = pleach_compact("new/backup");
    if (rc == PLEACH_OK) rc = pleach_info_get(&info, ana);
    pl_failure failure;
    pl_failure_keep(&failure, rc);
    pleach_info_free(info);
    pleach_watch_stop(watch);
    pleach_close(ana);
    pleach_close(ben);
    return pl_failure_raise(&failure);
}

/* What was cut short must work once there is room, and nothing is left open. */
static void expect_recovery(size_t descriptors)
{
    assert_int_equal(count_descriptors(""), descriptors);
    (void)delete_folder("new/bundle");
    (void)delete_folder("new/backup");
    OK(do_a_little_of_everything());
    assert_int_equal(delete_folder("new"), 0);
}

static void try_each_limit_on_descriptors(void)
{
    size_t before = count_descriptors("");
    pleach_status rc = PLEACH_EIO;
    for (rlim_t limit = 3; rc != PLEACH_OK; limit++) {
        assert_true(limit < before + 64);
        set_limit(RLIMIT_NOFILE, limit);
        rc = do_a_little_of_everything();
        if (rc != PLEACH_OK) FAILS(rc, PLEACH_EIO, "Too many open files");
        set_limit(RLIMIT_NOFILE, before + 64);
        expect_recovery(before);
    }
}

static void running_out_of_descriptors_is_an_error(void **state)
{
    (void)state;
    run_in_child(try_each_limit_on_descriptors);
}

/* Room for so many stacks is room for so many threads, also for root. */
static void try_each_limit_on_threads(void)
{
    const size_t stack_size = 1024 * MIB;
    size_t before = count_descriptors(""), threads = 0;
    set_stack_size(stack_size);
    for (pleach_status rc = PLEACH_EIO; rc != PLEACH_OK; threads++) {
        assert_true(threads < 8);
        limit_address_space(threads * stack_size + stack_size * 7 / 8);
        rc = do_a_little_of_everything();
        if (rc != PLEACH_OK) FAILS(rc, PLEACH_EIO, "cannot start a thread");
        limit_address_space(16 * stack_size);
        expect_recovery(before);
    }
    assert_true(threads > 2);
}

static void running_out_of_threads_is_an_error(void **state)
{
    (void)state;
    skip_under_sanitizer();
    run_in_child(try_each_limit_on_threads);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(the_map_grows_while_snapshots_are_open),
        STORY(the_map_follows_a_file_that_another_process_grows),
        STORY(a_store_fills_most_of_the_address_space_and_then_says_so),
        STORY(a_thousand_stores_leave_the_process_room),
        STORY(running_out_of_descriptors_is_an_error),
        STORY(running_out_of_threads_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
