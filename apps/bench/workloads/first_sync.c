#include "bench/workloads/first_sync.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    NOISE_SIZE = 16 * 1024,
    VALUES_PER_MIB = 1024 * 1024 / NOISE_SIZE,
    TICKET_SIZE = 512,
    WRITE_PAUSE_US = 20000,
    POLL_US = 500,
    GIVE_UP_MS = 60000
};

/* Shared by the processes. */
typedef struct notes {
    char ticket[TICKET_SIZE];
    uint64_t received[2], kill_at;
} notes;

static notes *shared;
static _Atomic unsigned disconnections;

void first_sync_load(uint32_t mebibytes)
{
    static uint8_t noise[NOISE_SIZE];
    generator random = {1};
    pleach *store = open_buffered("a", PLEACH_OPEN_NEW);
    for (uint32_t i = 0; i < mebibytes * VALUES_PER_MIB; i++) {
        entry named;
        entry_set_key(&named, i);
        for (size_t at = 0; at < sizeof noise; at++)
            noise[at] = (uint8_t)draw_below(&random, 256);
        must(pleach_register_set(store, named.path, pleach_bytes(noise, sizeof noise)));
    }
    pleach *third = open_durable("c", PLEACH_OPEN_TO_JOIN);
    must(pleach_gc(NULL, store, NULL));
    must(pleach_clone(third, store, NULL));
    pleach_close(third);
    pleach_close(store);
}

static bool note_progress(const pleach_progress *progress, void *received)
{
    *(uint64_t *)received = progress->bytes_received;
    if (received == shared->received && progress->bytes_received > shared->kill_at)
        (void)raise(SIGKILL);
    return true;
}

static void join(size_t attempt)
{
    int status;
    pid_t joiner = fork();
    if (joiner == 0) {
        pleach_sync_options options = {sizeof options, note_progress, &shared->received[attempt],
                                       0};
        watch_heap();
        pleach *store = open_durable("b", PLEACH_OPEN_TO_JOIN);
        must(pleach_join(store, shared->ticket, &options));
        pleach_close(store);
        report("joiner_heap_mib", peak_heap_mib());
        _Exit(EXIT_SUCCESS);
    }
    if (joiner < 0 || waitpid(joiner, &status, 0) != joiner || status != (attempt ? 0 : SIGKILL))
        die("the join did not end as it should");
}

/* It has forked before there are threads, and starts when `ready` is closed. */
static _Noreturn void join_twice(int ready)
{
    char byte;
    if (read(ready, &byte, 1) != 0) die("cannot wait for the inviter");
    double start = now_ms();
    join(0);
    join(1);
    report("join_ms", now_ms() - start);
    uint64_t received = shared->received[0] + shared->received[1];
    report("received_bytes", (double)received);
    if (shared->received[1] > 2 * shared->kill_at) die("the second attempt started over");
    _Exit(EXIT_SUCCESS);
}

static void count_disconnections(const pleach_net_event *event, void *context)
{
    (void)context;
    disconnections += event->kind == PLEACH_NET_DISCONNECTED;
}

static void write_until_joined(pleach *inviter, pleach *third, pid_t joiner)
{
    double longest_write = 0, longest_trip = 0;
    int64_t writes = 0, arrived = 0;
    int status;
    do {
        double start = now_ms();
        must(pleach_counter_add(inviter, "writes", 1));
        if (now_ms() - start > longest_write) longest_write = now_ms() - start;
        for (writes++; arrived < writes; usleep(POLL_US)) {
            (void)pleach_counter_get(&arrived, third, "writes");
            if (now_ms() - start > GIVE_UP_MS) die("a write has not reached the third member");
        }
        if (now_ms() - start > longest_trip) longest_trip = now_ms() - start;
        usleep(WRITE_PAUSE_US);
    } while (waitpid(joiner, &status, WNOHANG) == 0);
    if (status != 0) die("the joiner failed");
    if (disconnections) die("the third member lost its connection");
    report("writes", (double)writes);
    report("longest_write_ms", longest_write);
    report("longest_trip_ms", longest_trip);
}

void first_sync_measure(uint32_t mebibytes)
{
    int ready[2];
    char *ticket, peer[TICKET_SIZE];
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t joiner = shared != MAP_FAILED && pipe(ready) == 0 ? fork() : -1;
    if (joiner < 0) die("cannot start the joiner");
    close(ready[joiner == 0]);
    if (joiner == 0) join_twice(ready[0]);

    watch_heap();
    pleach *inviter = open_durable("a", PLEACH_OPEN_EXISTING);
    pleach *third = open_durable("c", PLEACH_OPEN_EXISTING);
    pleach_net *nets[2] = {listen_on_loopback(inviter)};
    pleach_net_options options = PLEACH_NET_OPTIONS_INIT;
    snprintf(peer, sizeof peer, "a@%s", pleach_net_address(nets[0]));
    options.peers = (const char *[]){peer, NULL};
    options.on_event = count_disconnections;
    must(pleach_net_start(&nets[1], third, &options));
    must(pleach_invite(&ticket, inviter, NULL));
    snprintf(shared->ticket, sizeof shared->ticket, "%s", ticket);
    pleach_free(ticket);
    shared->kill_at = (uint64_t)mebibytes << 19;
    close(ready[1]);
    write_until_joined(inviter, third, joiner);
    report("inviter_and_third_heap_mib", peak_heap_mib());

    pleach *joined = open_durable("b", PLEACH_OPEN_EXISTING);
    (void)sync_with(joined, "a", nets[0]);
    expect_same_state(joined, inviter);
    must(pleach_check(joined));
    pleach_close(joined);
    pleach_net_stop(nets[1]);
    pleach_net_stop(nets[0]);
    pleach_close(third);
    pleach_close(inviter);
}
