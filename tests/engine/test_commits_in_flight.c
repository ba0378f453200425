/* Another process stops, or dies, after its commit is in the file's header and before LMDB shows it
 * to readers. */
#include "engine/store/background.h"
#include "tests/support/children.h"
#include "tests/support/net_node.h"

#include "engine/store/store.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static int signal_at_header;

/* Takes the place of the C library's. Only the header is written through O_DSYNC. */
__attribute__((visibility("default"))) ssize_t
interrupted_pwrite(int fd, const void *data, size_t size, off_t at) __asm__("pwrite");
ssize_t interrupted_pwrite(int fd, const void *data, size_t size, off_t at)
{
    ssize_t written = syscall(SYS_pwrite64, fd, data, size, at);
    if (signal_at_header && fcntl(fd, F_GETFL) & O_DSYNC) (void)raise(signal_at_header);
    return written;
}

static int orders[2];

/* It is forked before the test has threads, and waits to be told how to be interrupted. */
static void add_one_when_told(void)
{
    int number;
    assert_int_equal(close(orders[1]), 0);
    assert_int_equal(read(orders[0], &number, sizeof number), sizeof number);
    pleach *ana = open_peer("ana", NULL);
    signal_at_header = number;
    play(ana, "add n 1");
}

static pid_t prepare_writer(void)
{
    assert_int_equal(pipe(orders), 0);
    return start_child(add_one_when_told);
}

static void interrupt_commit(pid_t writer, int number)
{
    assert_int_equal(write(orders[1], &number, sizeof number), sizeof number);
    assert_int_equal(close(orders[0]) | close(orders[1]), 0);
    int status = await_child(writer);
    assert_int_equal(WIFSTOPPED(status) ? WSTOPSIG(status) : WTERMSIG(status), number);
}

static void resume(pid_t writer)
{
    assert_int_equal(kill(writer, SIGCONT), 0);
    assert_int_equal(await_child(writer), 0);
}

static void a_read_sees_a_killed_writers_commit(void **state)
{
    pleach *ana = found_group("ana");
    (void)state;
    EXPECT(ana, "n", "absent");
    interrupt_commit(prepare_writer(), SIGKILL);
    EXPECT(ana, "n", "1");
}

static void a_transaction_builds_on_a_killed_writers_commit(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    pleach_info *info;
    (void)state;
    interrupt_commit(prepare_writer(), SIGKILL);
    OK(pleach_begin(&txn, ana));
    EXPECT(txn, "n", "1");
    play(txn, "add n 1");
    OK(pleach_commit(txn, NULL));
    OK(pleach_info_get(&info, ana));
    assert_int_equal(info->head_count, 1);
    pleach_info_free(info);
    EXPECT(ana, "n", "2");
}

static void a_read_does_not_wait_for_a_slow_commit(void **state)
{
    pleach *ana = found_group("ana");
    pid_t writer = prepare_writer();
    (void)state;
    interrupt_commit(writer, SIGSTOP);
    EXPECT(ana, "n", "absent");
    resume(writer);
    EXPECT(ana, "n", "1");
}

static void count_change(const pleach_change *change, void *count)
{
    OK(change->status);
    ++*(int *)count;
}

static int poll_if_ready(pleach_watch *watch, const int *count)
{
    if (poll(&(struct pollfd){pleach_watch_fd(watch), POLLIN, 0}, 1, 0) > 0)
        OK(pleach_watch_poll(watch));
    return *count;
}

static void expect_watch_to_hear(int interruption)
{
    pleach *ana = found_group("ana");
    pid_t writer = prepare_writer();
    pleach_watch *watch;
    int changes = 0;
    OK(pleach_watch_start(&watch, ana, "", count_change, &changes,
                          &(pleach_watch_options){sizeof(pleach_watch_options), true}));
    interrupt_commit(writer, interruption);
    if (interruption == SIGSTOP) {
        pl_background_announce(ana->store); /* As its periodic look does. */
        assert_int_equal(poll_if_ready(watch, &changes), 0);
        resume(writer);
    }
    EVENTUALLY(poll_if_ready(watch, &changes) == 1);
    pleach_watch_stop(watch);
}

static bool is_acknowledged(pleach *store, const char *member, const pleach_commit_id *commit)
{
    bool holds;
    OK(pleach_member_holds(&holds, store, member, commit));
    return holds;
}

static void expect_peer_to_hear(int interruption)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pid_t writer = prepare_writer();
    pleach_commit_id greeting;
    node *server = start_manual_node(ana, ANY_PORT, NULL);
    start_node(ben, NULL, peer_of(server));
    play(ana, "add greeting 1");
    OK(pleach_last_commit(&greeting, ana));
    /* Storing an acknowledgement later would be announced, and bring the commit along. */
    EVENTUALLY(is_acknowledged(ana, "ben", &greeting));

    interrupt_commit(writer, interruption);
    if (interruption == SIGSTOP) {
        pl_background_announce(ana->store);
        OK(pleach_net_poll(net_of(server), 0));
        resume(writer);
    }
    EVENTUALLY(counter(ben, "n") == 1);
}

static void a_watch_hears_of_a_slow_commit(void **state)
{
    (void)state;
    expect_watch_to_hear(SIGSTOP);
}

static void a_watch_hears_of_a_killed_writers_commit(void **state)
{
    (void)state;
    expect_watch_to_hear(SIGKILL);
}

static void a_peer_hears_of_a_slow_commit(void **state)
{
    (void)state;
    expect_peer_to_hear(SIGSTOP);
}

static void a_peer_hears_of_a_killed_writers_commit(void **state)
{
    (void)state;
    expect_peer_to_hear(SIGKILL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_read_sees_a_killed_writers_commit),
        STORY(a_transaction_builds_on_a_killed_writers_commit),
        STORY(a_read_does_not_wait_for_a_slow_commit),
        NET_STORY(a_watch_hears_of_a_slow_commit),
        NET_STORY(a_watch_hears_of_a_killed_writers_commit),
        NET_STORY(a_peer_hears_of_a_slow_commit),
        NET_STORY(a_peer_hears_of_a_killed_writers_commit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
