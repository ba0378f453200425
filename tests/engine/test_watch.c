/* What watches report, and what their callbacks may do. */
#include "tests/support/support.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/wait.h>
#include <unistd.h>

#define PATIENCE_MS 30000

typedef struct observer {
    pleach_watch *watch;
    pleach *store;
    char heard[512];
    int done; /* An eventfd. */
} observer;

static void wait_until_readable(int fd)
{
    assert_int_equal(poll(&(struct pollfd){fd, POLLIN, 0}, 1, PATIENCE_MS), 1);
}

static void take_note(const pleach_change *change, void *context)
{
    observer *o = context;
    static const char marks[] = " +~-";
    size_t size = strlen(o->heard);
    char *before = show(change->before, change->path), *after = show(change->after, change->path);
    OK(change->status);
    (void)snprintf(o->heard + size, sizeof o->heard - size, "%c%s %s>%s%c", marks[change->kind],
                   change->path, before, after, change->last ? '.' : ',');
    free(before);
    free(after);
}

static void start_manual(observer *o, pleach *store, const char *path)
{
    pleach_watch_options options = PLEACH_WATCH_OPTIONS_INIT;
    options.manual = true;
    OK(pleach_watch_start(&o->watch, store, path, take_note, o, &options));
}

static void expect_heard(observer *o, const char *wanted)
{
    o->heard[0] = '\0';
    do {
        wait_until_readable(pleach_watch_fd(o->watch));
        OK(pleach_watch_poll(o->watch));
    } while (*wanted && !o->heard[0]);
    assert_string_equal(o->heard, wanted);
}

static void a_watch_hears_its_own_process_and_peers(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    observer o = {0};
    (void)state;
    OK(pleach_flag_enable(ana, "room/old"));
    start_manual(&o, ana, "room");
    OK(pleach_counter_add(ana, "room/n", 1));
    expect_heard(&o, "+room/n absent>1.");
    OK(pleach_counter_add(ana, "roomy", 1));
    expect_heard(&o, "");
    OK(pleach_counter_add(ben, "room/n", 2));
    OK(pleach_log_append(ben, "room/sub/l", pleach_int(7)));
    pull(ana, ben);
    expect_heard(&o, "~room/n 1>3,+room/sub absent>{l:[7]},+room/sub/l absent>[7].");
    OK(pleach_log_trim(ana, "room/sub/l", 0));
    OK(pleach_remove(ana, "room/old"));
    expect_heard(&o, "-room/old true>absent,~room/sub/l [7]>[].");
    pleach_watch_stop(o.watch);
}

static void a_watch_hears_another_process(void **state)
{
    int go = eventfd(0, 0), status;
    observer o = {0};
    eventfd_t count;
    pleach *ana;
    (void)state;
    close_peer(found_group("ana"));
    if (!fork())
        _exit(eventfd_read(go, &count) || pleach_open(&ana, "ana", NULL) ||
              pleach_register_set(ana, "r", pleach_string("far")));
    start_manual(&o, open_peer("ana", NULL), "");
    assert_int_equal(eventfd_write(go, 1), 0);
    expect_heard(&o, "+r absent>far.");
    assert_true(wait(&status) > 0 && status == 0);
    pleach_watch_stop(o.watch);
    assert_int_equal(close(go), 0);
}

/* Each call causes the next, until it stops its own watch. */
static void count_to_five(const pleach_change *change, void *context)
{
    observer *o = context;
    int64_t number = 0;
    if (pleach_counter_get(&number, change->after, change->path) == PLEACH_OK && number < 5 &&
        pleach_counter_add(o->store, change->path, 1) == PLEACH_OK)
        return;
    pleach_watch_stop(o->watch);
    (void)eventfd_write(o->done, 1);
}

static void a_callback_may_write_and_stop_its_watch(void **state)
{
    observer o = {.store = found_group("ana"), .done = eventfd(0, 0)};
    (void)state;
    OK(pleach_watch_start(&o.watch, o.store, "n", count_to_five, &o, NULL));
    OK(pleach_counter_add(o.store, "n", 1));
    wait_until_readable(o.done);
    EXPECT(o.store, "n", "5");
    close_peer(o.store);
    assert_int_equal(close(o.done), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_watch_hears_its_own_process_and_peers),
        STORY(a_watch_hears_another_process),
        STORY(a_callback_may_write_and_stop_its_watch),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
