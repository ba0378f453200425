/* Copies of a store that is in use. */
#include "tests/support/net_node.h"

#include <glob.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static const pleach_open_options existing = {.size = sizeof existing, .mode = PLEACH_OPEN_EXISTING};
static atomic_bool stop_writing;

static void *move_money(void *store)
{
    for (int i = 0; i < 100000 && !stop_writing; i++) {
        pleach *txn;
        if (pleach_begin(&txn, store) != PLEACH_OK) return store;
        bool moved = pleach_counter_add(txn, "from", -1) == PLEACH_OK &&
                     pleach_counter_add(txn, "to", 1) == PLEACH_OK;
        if (pleach_commit(txn, NULL) != PLEACH_OK || !moved) return store;
    }
    return NULL;
}

static void a_backup_taken_during_writes_is_consistent(void **state)
{
    enum {
        COPIES = 5
    };
    pleach *ana = found_group("ana");
    int64_t at_least[COPIES + 1] = {0};
    pthread_t writer;
    void *failed;
    (void)state;
    assert_int_equal(pthread_create(&writer, NULL, move_money, ana), 0);
    for (int i = 1; i <= COPIES; i++) {
        at_least[i] = counter(ana, "to");
        OK(pleach_backup(ana, text_of("copy%d", i)));
    }
    stop_writing = true;
    assert_int_equal(pthread_join(writer, &failed), 0);
    assert_null(failed);
    for (int i = 1; i <= COPIES; i++) {
        pleach *copy = open_peer(text_of("copy%d", i), &existing);
        OK(pleach_check(copy));
        assert_true(counter(copy, "to") >= at_least[i]);
        assert_int_equal(counter(copy, "from"), -counter(copy, "to"));
    }
}

static void a_restored_backup_merges_with_what_the_original_wrote_later(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach_open_options buffered = {.size = sizeof buffered, .buffered = true, .flush_ms = 3600000};
    (void)state;
    close_peer(ana);
    ana = open_peer("ana", &buffered);
    play(ana, "add n 1");
    OK(pleach_backup(ana, "copy/"));
    play(ana, "add n 10");
    pull(ben, ana);

    pleach *copy = open_peer("copy", &existing);
    EXPECT(copy, "n", "1");
    play(copy, "add n 100");
    settle((pleach *[]){copy, ben}, 2);
    EXPECT(copy, "n", "111");
}

static void a_backup_is_private_and_replaces_nothing(void **state)
{
    const char *const files[] = {"copy", "copy/data.mdb", "copy/device.key", "copy/signal"};
    pleach *ana = found_group("ana"), *copy;
    struct stat file;
    (void)state;
    set_noise(ana, "film", 1 << 20);
    OK(pleach_backup(ana, "copy"));
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        assert_int_equal(stat(files[i], &file), 0);
        assert_int_equal(file.st_mode & 077, 0);
    }
    assert_int_equal(mkdir("empty", 0700) | symlink("nowhere", "link"), 0);
    FAILS(pleach_backup(ana, "copy"), PLEACH_EEXISTS, "copy exists already");
    FAILS(pleach_backup(ana, "ana"), PLEACH_EEXISTS, "exists already");
    FAILS(pleach_backup(ana, "empty"), PLEACH_EEXISTS, "exists already");
    FAILS(pleach_backup(ana, "link/"), PLEACH_EEXISTS, "exists already");
    FAILS(pleach_backup(ana, "no/such"), PLEACH_EIO, "cannot create no/such");
    FAILS(pleach_backup(ana, NULL), PLEACH_EINVAL, "no path");

    assert_int_equal(truncate("copy/data.mdb", 1 << 19), 0);
    FAILS(pleach_open(&copy, "copy", &existing), PLEACH_ECORRUPT, "truncated");
}

static void a_full_disk_leaves_nothing_behind(void **state)
{
    pleach *ana = found_group("ana");
    struct rlimit usual;
    glob_t found;
    (void)state;
    set_noise(ana, "film", 1 << 20);
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_true(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    for (rlim_t room = 0; room < 1 << 20; room = room * 4 + 3000) {
        pleach_bundle_options full = {.size = sizeof full, .full = true};
        assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){room, usual.rlim_max}), 0);
        pleach_status backup = pleach_backup(ana, "out");
        pleach_status bundle = pleach_bundle_write(NULL, ana, "out", &full);
        assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
        assert_int_equal(backup, PLEACH_EFULL);
        assert_int_equal(bundle, PLEACH_EFULL);
        assert_int_equal(glob("out*", 0, NULL, &found), GLOB_NOMATCH);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        NET_STORY(a_backup_taken_during_writes_is_consistent),
        NET_STORY(a_restored_backup_merges_with_what_the_original_wrote_later),
        NET_STORY(a_backup_is_private_and_replaces_nothing),
        NET_STORY(a_full_disk_leaves_nothing_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
