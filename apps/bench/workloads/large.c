#include "bench/workloads/large.h"

#include "bench/support/measure.h"
#include "bench/support/replica.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    KEYS_PER_COMMIT = 1000,
    CHANGED_SHARE = 50, /* One key in so many is written again, at random. */
    SAMPLES = 1000,
    CHANGE_SEED = 12,
    LINE_SIZE = 512
};

/* Each version of each key has a value of its own, so none needs remembering. */
static entry entry_of(uint32_t key, bool changed)
{
    generator random = {(2 * key + changed) * 2654435761U | 1U << 31};
    return draw_entry(&random, key);
}

static void write_keys(pleach *store, uint32_t count, uint32_t keys, generator *random)
{
    entry written[KEYS_PER_COMMIT];
    for (uint32_t done = 0; done < count; done += KEYS_PER_COMMIT) {
        for (uint32_t i = 0; i < KEYS_PER_COMMIT; i++)
            written[i] = entry_of(random ? draw_below(random, keys) : done + i, random != NULL);
        commit_entries(store, written, KEYS_PER_COMMIT);
    }
    must(pleach_flush(store));
}

static void expect_samples(pleach *store, uint32_t keys, bool changed)
{
    generator random = {CHANGE_SEED};
    for (uint32_t i = 0; i < SAMPLES; i++) {
        entry expected = entry_of(draw_below(&random, keys), changed);
        expect_entries(store, &expected, 1);
    }
}

void large_load(uint32_t keys)
{
    watch_heap();
    pleach *store = open_buffered("a", PLEACH_OPEN_NEW);
    double start = now_ms();
    write_keys(store, keys, keys, NULL);
    report("load_ms", now_ms() - start);
    pleach_close(store);
    report("load_heap_mib", peak_heap_mib());
    store = open_durable("a", PLEACH_OPEN_EXISTING);
    report("saved_bytes", (double)used_bytes(store));
    pleach_close(store);
}

void large_change(uint32_t keys)
{
    generator random = {CHANGE_SEED};
    watch_heap();
    pleach *store = open_buffered("a", PLEACH_OPEN_EXISTING);
    double start = now_ms();
    write_keys(store, keys / CHANGED_SHARE, keys, &random);
    report("change_ms", now_ms() - start);
    pleach_close(store);
    report("change_heap_mib", peak_heap_mib());
}

/* Tells `line` a ticket or its address, and serves until that is closed. */
static _Noreturn void serve(int line, bool invites)
{
    char *ticket = NULL, text[LINE_SIZE] = "";
    watch_heap();
    pleach *store = open_durable("a", PLEACH_OPEN_EXISTING);
    pleach_net *net = listen_on_loopback(store);
    if (invites) must(pleach_invite(&ticket, store, NULL));
    snprintf(text, sizeof text, "%s%s", invites ? "" : "a@",
             invites ? ticket : pleach_net_address(net));
    if (write(line, text, sizeof text) != sizeof text || read(line, text, 1) != 0)
        die("cannot reach the other process");
    pleach_net_stop(net);
    pleach_close(store);
    report(invites ? "inviter_heap_mib" : "sender_heap_mib", peak_heap_mib());
    _Exit(EXIT_SUCCESS);
}

static void take_from_server(uint32_t keys, bool joins)
{
    int ends[2], status;
    char text[LINE_SIZE];
    pid_t server = socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends) == 0 ? fork() : -1;
    if (server < 0) die("cannot start the server");
    close(ends[server != 0]);
    if (server == 0) serve(ends[1], joins);
    if (read(ends[0], text, sizeof text) != sizeof text) die("the server has not answered");

    watch_heap();
    pleach *store = open_durable("b", PLEACH_OPEN_TO_JOIN);
    double start = now_ms();
    must(joins ? pleach_join(store, text, NULL) : pleach_sync(store, text, NULL));
    report(joins ? "join_ms" : "sync_ms", now_ms() - start);
    close(ends[0]);
    if (waitpid(server, &status, 0) != server || status != 0) die("the server failed");
    expect_samples(store, keys, !joins);
    pleach *source = open_durable("a", PLEACH_OPEN_EXISTING);
    expect_same_state(store, source);
    pleach_close(source);
    pleach_close(store);
    report(joins ? "join_heap_mib" : "sync_heap_mib", peak_heap_mib());
}

void large_join(uint32_t keys)
{
    take_from_server(keys, true);
}

void large_sync(uint32_t keys)
{
    take_from_server(keys, false);
}
