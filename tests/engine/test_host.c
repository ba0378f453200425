/* What the program around the library may do: fork, read the store's files, close its standard
 * descriptors, and bring its own LMDB. */
#include "tests/support/children.h"
#include "tests/support/copies.h"
#include "tests/support/net_node.h"

#include "storage/base/bytes.h"

#include <errno.h>
#include <fcntl.h>
#include <lmdb.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define KEYS 2000

static int lifeline[2], started[2];

static void idle_until_the_test_ends(void)
{
    char byte = 0;
    assert_int_equal(close(lifeline[1]), 0);
    assert_int_equal(write(started[1], &byte, 1), 1);
    assert_int_equal(read(lifeline[0], &byte, 1), 0);
}

static void take_every_lock_fork_and_die(void)
{
    pleach *ana = open_peer("ana", NULL), *txn;
    start_manual_node(ana, ANY_PORT, NULL);
    OK(pleach_begin(&txn, ana));
    start_child(idle_until_the_test_ends);
    (void)raise(SIGKILL);
}

static bool is_locked(const char *path)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    int fd = open(path, O_RDONLY);
    assert_int_equal(fcntl(fd, F_OFD_GETLK, &lock) | close(fd), 0);
    return lock.l_type != F_UNLCK;
}

static void a_forked_child_holds_no_lock(void **state)
{
    char byte, *ticket;
    (void)state;
    close_peer(found_group("ana"));
    assert_int_equal(pipe(lifeline) | pipe(started), 0);
    assert_int_equal(await_child(start_child(take_every_lock_fork_and_die)), SIGKILL);
    assert_int_equal(read(started[0], &byte, 1), 1);
    assert_false(is_locked("ana/signal"));
    assert_false(is_locked("ana/lock.mdb"));
    assert_false(is_locked("ana/presence"));
    OK(pleach_compact("ana"));
    pleach *ana = open_peer("ana", NULL);
    play(ana, "add n 1");
    FAILS(pleach_invite(&ticket, ana, NULL), PLEACH_ENOTFOUND, "not listening");
    assert_int_equal(
        close(lifeline[0]) | close(lifeline[1]) | close(started[0]) | close(started[1]), 0);
}

static void add_to_every_key(pleach *store)
{
    pleach *txn;
    OK(pleach_begin(&txn, store));
    for (int i = 0; i < KEYS; i++) {
        char path[32];
        (void)snprintf(path, sizeof path, "c/%d", i);
        OK(pleach_counter_add(txn, path, 1));
    }
    OK(pleach_commit(txn, NULL));
}

/* Enough writes to reuse every page, and for dead readers to be looked for. */
static void overwrite_everything(void)
{
    pleach *ana = open_peer("ana", NULL);
    for (int round = 0; round < 40; round++)
        if (round % 8 == 7)
            add_to_every_key(ana);
        else
            play(ana, "add other 1");
    close_peer(ana);
}

static pleach *inherited_store, *inherited_snapshot;

/* The store is opened anew, so that the snapshot is read from the file and not from the cache. */
static void take_snapshot_of_ones(void)
{
    pleach *ana = found_group("ana");
    add_to_every_key(ana);
    close_peer(ana);
    inherited_store = open_peer("ana", NULL);
    OK(pleach_snapshot(&inherited_snapshot, inherited_store));
}

static void expect_ones(void)
{
    for (int i = 0; i < KEYS; i++) {
        char path[32];
        (void)snprintf(path, sizeof path, "c/%d", i);
        EXPECT(inherited_snapshot, path, "1");
    }
    pleach_close(inherited_snapshot);
    EXPECT(inherited_store, "c/0", "6");
}

static void a_program_may_read_its_stores_files(void **state)
{
    (void)state;
    take_snapshot_of_ones();
    copy_store("ana", "export");
    copy_file("ana/lock.mdb", "export/lock.mdb");
    run_in_child(overwrite_everything);
    expect_ones();
}

static void release_what_is_inherited(void)
{
    int64_t count;
    FAILS(pleach_counter_add(inherited_store, "n", 1), PLEACH_EINVAL, "before fork()");
    FAILS(pleach_counter_get(&count, inherited_snapshot, "c/0"), PLEACH_EINVAL, "before fork()");
    pleach_close(inherited_snapshot);
    close_peer(inherited_store);
    overwrite_everything();
}

static void a_child_that_releases_its_handles_leaves_the_parents_alone(void **state)
{
    (void)state;
    take_snapshot_of_ones();
    run_in_child(release_what_is_inherited);
    expect_ones();
}

static void ignore_change(const pleach_change *change, void *context)
{
    (void)change, (void)context;
}

static struct {
    pleach *typist, *txn;
    pleach_iter *iter;
    pleach_history *history;
    pleach_watch *watch;
    pleach_link *link;
    pleach_net *nets[2];
} inherited;

static void use_and_release_every_kind(void)
{
    const pleach_item *item;
    const pleach_commit_info *commit;
    FAILS(pleach_text_splice(inherited.typist, "t", PLEACH_CODE_POINTS, 2, 0, "c", 1),
          PLEACH_EINVAL, "before fork()");
    FAILS(pleach_counter_add(inherited.txn, "n", 1), PLEACH_EINVAL, "before fork()");
    FAILS(pleach_iter_next(&item, inherited.iter), PLEACH_EINVAL, "before fork()");
    FAILS(pleach_history_next(&commit, inherited.history), PLEACH_EINVAL, "before fork()");
    FAILS(pleach_watch_poll(inherited.watch), PLEACH_EINVAL, "before fork()");
    FAILS(pleach_link_exchange(inherited.link, NULL), PLEACH_EINVAL, "before fork()");
    FAILS(pleach_net_poll(inherited.nets[0], 0), PLEACH_EINVAL, "before fork()");
    FAILS(pleach_commit(inherited.txn, NULL), PLEACH_EINVAL, "before fork()");
    pleach_net_stop(inherited.nets[0]);
    pleach_net_stop(inherited.nets[1]);
    pleach_link_close(inherited.link);
    pleach_watch_stop(inherited.watch);
    pleach_history_free(inherited.history);
    pleach_iter_free(inherited.iter);
    pleach_close(inherited.typist);
}

static void a_child_can_use_no_kind_of_handle_and_release_every_kind(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach_open_options buffered = PLEACH_OPEN_OPTIONS_INIT;
    (void)state;
    buffered.buffered = true;
    buffered.flush_ms = 3600000;
    play(ana, "include s x");
    OK(pleach_set_range(&inherited.iter, ana, "s", NULL));
    OK(pleach_history_open(&inherited.history, ana, NULL));
    OK(pleach_watch_start(&inherited.watch, ana, "", ignore_change, NULL,
                          &(pleach_watch_options){sizeof(pleach_watch_options), true}));
    OK(pleach_link_open(&inherited.link, ana, ben));
    OK(pleach_link_exchange(inherited.link, NULL));
    inherited.nets[0] = net_of(start_manual_node(ana, ANY_PORT, NULL));
    inherited.nets[1] = net_of(start_node(ben, ANY_PORT, NULL));
    OK(pleach_open(&inherited.typist, "cleo", &buffered));
    play(inherited.typist, "type t 0,0,a; type t 1,0,b");
    OK(pleach_begin(&inherited.txn, ana));

    run_in_child(use_and_release_every_kind);

    play(inherited.txn, "add n 1");
    OK(pleach_commit(inherited.txn, NULL));
    OK(pleach_link_exchange(inherited.link, NULL));
    EXPECT(ben, "n", "1");
    invite(ana, NULL, 0); /* Each is still known to listen. */
    invite(ben, NULL, 0);
    pleach_close(inherited.typist);
    EXPECT(open_peer("cleo", NULL), "t", "ab");
    pleach_link_close(inherited.link);
    pleach_watch_stop(inherited.watch);
    pleach_history_free(inherited.history);
    pleach_iter_free(inherited.iter);
}

static void close_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        (void)close(fd);
}

static void expect_them_unusable(void)
{
    uint64_t word = 1;
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        assert_true(write(fd, &word, sizeof word) < 0 && errno == EBADF);
        assert_true(read(fd, &word, sizeof word) < 0 && errno == EBADF);
    }
}

static void work_without_standard_descriptors(void)
{
    pleach_watch *watch;
    close_standard_descriptors();
    pleach *ana = found_group("ana");
    expect_them_unusable();
    close_standard_descriptors();
    OK(pleach_watch_start(&watch, ana, "", ignore_change, NULL, NULL));
    expect_them_unusable();
    close_standard_descriptors();
    start_manual_node(ana, ANY_PORT, NULL);
    expect_them_unusable();
    play(ana, "add n 1");
    OK(pleach_check(ana));
}

static void closed_standard_descriptors_are_not_reused(void **state)
{
    (void)state;
    run_in_child(work_without_standard_descriptors);
}

static ino_t synced[32];
static size_t synced_count;

/* Takes the place of the C library's. */
__attribute__((visibility("default"))) int noted_fsync(int fd) __asm__("fsync");
int noted_fsync(int fd)
{
    struct stat file;
    if (synced_count < PL_COUNT(synced) && fstat(fd, &file) == 0)
        synced[synced_count++] = file.st_ino;
    return fdatasync(fd);
}

static bool was_synced(const char *path)
{
    struct stat file;
    assert_int_equal(stat(path, &file), 0);
    for (size_t i = 0; i < synced_count; i++)
        if (synced[i] == file.st_ino) return true;
    return false;
}

static void new_directories_are_synced_up_to_one_that_existed(void **state)
{
    static const char *const changed[] = {"old", "old/a", "old/a/b", "old/a/b/store"};
    (void)state;
    assert_int_equal(mkdir("old", 0700), 0);
    synced_count = 0;
    open_peer("old/a//b/store/", NULL);
    for (size_t i = 0; i < PL_COUNT(changed); i++)
        assert_true(was_synced(changed[i]));
    assert_false(was_synced("."));
}

static int lmdb_patch = MDB_VERSION_PATCH;

/* Takes the place of LMDB's. */
char *mdb_version(int *major, int *minor, int *patch)
{
    static char text[] = "LMDB";
    if (major) *major = MDB_VERSION_MAJOR;
    if (minor) *minor = MDB_VERSION_MINOR;
    if (patch) *patch = lmdb_patch;
    return text;
}

static void an_lmdb_of_another_format_is_named(void **state)
{
    pleach *store;
    (void)state;
    close_peer(found_group("ana"));
    lmdb_patch = 90;
    pleach_status rc = pleach_open(&store, "ana", NULL);
    lmdb_patch = MDB_VERSION_PATCH;
    FAILS(rc, PLEACH_EVERSION, "runs with LMDB version 0.9.90");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_forked_child_holds_no_lock),
        STORY(a_program_may_read_its_stores_files),
        STORY(a_child_that_releases_its_handles_leaves_the_parents_alone),
        NET_STORY(a_child_can_use_no_kind_of_handle_and_release_every_kind),
        STORY(closed_standard_descriptors_are_not_reused),
        STORY(new_directories_are_synced_up_to_one_that_existed),
        STORY(an_lmdb_of_another_format_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
