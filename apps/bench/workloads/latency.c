#include "bench/workloads/latency.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    SEED = 7,
    TEXT_SIZE = 64,
    WARM_UP = 20,
    BUSY_PAUSE_MS = 10,
    BUSY_WRITES = 500,
    IDLE_WRITES = 100,
    GIVE_UP_MS = 30000
};

typedef struct arrival {
    double time;
    char text[TEXT_SIZE]; /* The reader's address at first, and then each key with its value. */
} arrival;

static void announce(int fd, const char *text)
{
    arrival news = {.time = now_ms()};
    snprintf(news.text, sizeof news.text, "%s", text);
    if (write(fd, &news, sizeof news) != sizeof news) die("cannot tell the writer");
}

typedef struct reading {
    pleach *store;
    int fd;
} reading;

static void on_change(const pleach_change *change, void *context)
{
    const reading *reader = context;
    pleach_value value;
    char text[TEXT_SIZE];
    if (change->type != PLEACH_REGISTER) return;
    must(pleach_register_get(&value, reader->store, change->path));
    snprintf(text, sizeof text, "%s=%.*s", change->path, (int)value.size, value.data);
    announce(reader->fd, text);
    pleach_value_dispose(&value);
}

/* Runs until the writer ends it. */
static _Noreturn void be_the_reader(int fd)
{
    pleach_watch *watch;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    pleach *store = open_durable("b", PLEACH_OPEN_EXISTING);
    reading reader = {store, fd};
    must(pleach_watch_start(&watch, store, "", on_change, &reader, NULL));
    announce(fd, pleach_net_address(listen_on_loopback(store)));
    for (;;)
        pause();
}

static arrival await(int fd)
{
    arrival news;
    if (poll(&(struct pollfd){fd, POLLIN, 0}, 1, GIVE_UP_MS) != 1 ||
        read(fd, &news, sizeof news) != sizeof news)
        die("the reader has not answered");
    return news;
}

static void write_and_time(int fd, uint32_t pause_ms)
{
    generator random = {SEED};
    uint32_t count = pause_ms == BUSY_PAUSE_MS ? BUSY_WRITES : IDLE_WRITES;
    double times[WARM_UP + BUSY_WRITES], commit_times[WARM_UP + BUSY_WRITES];
    char peer[sizeof "b@" + sizeof(arrival)];
    pleach_net *net;
    pleach *store = open_durable("a", PLEACH_OPEN_EXISTING);
    arrival address = await(fd);
    snprintf(peer, sizeof peer, "b@%s", address.text);
    must(pleach_net_start(&net, store, NULL));
    must(pleach_net_dial(net, peer));
    for (uint32_t i = 0; i < WARM_UP + count; i++) {
        entry written = draw_entry(&random, i);
        usleep(pause_ms * 1000);
        double start = now_ms();
        commit_entries(store, &written, 1);
        commit_times[i] = now_ms() - start;
        arrival news = await(fd);
        char expected[TEXT_SIZE];
        snprintf(expected, sizeof expected, "%s=%.*s", written.path, VALUE_SIZE, written.value);
        if (strcmp(news.text, expected) != 0) die("the reader saw %s", news.text);
        times[i] = news.time - start;
    }
    report("p50_ms", median(times + WARM_UP, count));
    report("p99_ms", times[WARM_UP + count * 99 / 100 - 1]);
    report("commit_ms", median(commit_times + WARM_UP, count));
    pleach_net_stop(net);
    pleach_close(store);
}

void latency_set_up(uint32_t unused)
{
    pleach *a = open_durable("a", PLEACH_OPEN_NEW), *b = open_durable("b", PLEACH_OPEN_TO_JOIN);
    (void)unused;
    must(pleach_clone(b, a, NULL));
    pleach_close(b);
    pleach_close(a);
}

void latency_measure(uint32_t pause_ms)
{
    int ends[2];
    pid_t reader = pipe(ends) == 0 ? fork() : -1;
    if (reader < 0) die("cannot start the reader");
    if (reader == 0) be_the_reader(ends[1]);
    close(ends[1]);
    write_and_time(ends[0], pause_ms);
    kill(reader, SIGKILL);
    waitpid(reader, NULL, 0);
    close(ends[0]);
}
