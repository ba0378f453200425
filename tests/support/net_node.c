#include "tests/support/net_node.h"

#include "net/io/loop.h"

#include <poll.h>
#include <pthread.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#define PATIENCE_MS 60000
#define MAX_MANUAL_NODES 16

typedef struct logged_event {
    pleach_net_event_kind kind;
    pleach_status status;
    char text[1024];
} logged_event;

struct node {
    pleach *store;
    pleach_net *net;
    pthread_mutex_t lock;
    PL_ARRAY(logged_event) log;
};

typedef struct chore {
    void (*release)(void *);
    void *thing;
} chore;

static PL_ARRAY(chore) chores;
static node *manual_nodes[MAX_MANUAL_NODES];
static size_t manual_count;

/* ThreadSanitizer cannot see the atomics by which the system's libzmq hands messages between its
 * threads, which libsodium decrypts in place. Neither calls into Pleach, so a race between two
 * accesses of ours is still reported.
 * NOLINTNEXTLINE(bugprone-reserved-identifier) */
PLEACH_API const char *__tsan_default_suppressions(void);

const char *__tsan_default_suppressions(void)
{
    return "called_from_lib:libzmq.so\ncalled_from_lib:libsodium.so\nrace:libzmq.so\n";
}

void at_story_end(void (*release)(void *), void *thing)
{
    OK(PL_PUSH(&chores, ((chore){release, thing})));
}

int leave_net_scratch(void **state)
{
    while (chores.count > 0) {
        chore last = chores.items[--chores.count];
        last.release(last.thing);
    }
    manual_count = 0;
    return leave_scratch(state);
}

const char *text_of(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    assert_true(vasprintf(&text, format, arguments) >= 0);
    va_end(arguments);
    at_story_end(free, text);
    return text;
}

uint64_t patience_ends(void)
{
    return pl_monotonic_ms() + PATIENCE_MS;
}

/* A manual node is polled only when its descriptor says so, which tests that it does. */
void keep_waiting(uint64_t give_up_at, const char *what, const char *file, int line)
{
    struct pollfd waits[MAX_MANUAL_NODES];
    if (pl_monotonic_ms() > give_up_at) {
        print_error("never happened: %s\n", what);
        _fail(file, line);
    }
    for (size_t i = 0; i < manual_count; i++)
        waits[i] = (struct pollfd){pleach_net_fd(manual_nodes[i]->net), POLLIN, 0};
    if (poll(waits, manual_count, 2) <= 0) return;
    for (size_t i = 0; i < manual_count; i++)
        if (waits[i].revents) OK(pleach_net_poll(manual_nodes[i]->net, 0));
}

static void log_event(const pleach_net_event *event, void *context)
{
    node *running = context;
    logged_event entry = {event->kind, event->status, ""};
    (void)snprintf(entry.text, sizeof entry.text, "%s %s %s", event->peer, event->address,
                   event->message);
    if (getenv("PLEACH_SHOW_EVENTS"))
        (void)fprintf(stderr, "%s: event %d, status %d: %s\n", pl_store_directory(running->store),
                      entry.kind, entry.status, entry.text);
    (void)pthread_mutex_lock(&running->lock);
    if (PL_PUSH(&running->log, entry) != PLEACH_OK) abort();
    (void)pthread_mutex_unlock(&running->lock);
}

size_t events(node *running, pleach_net_event_kind kind, pleach_status status, const char *words)
{
    size_t count = 0;
    (void)pthread_mutex_lock(&running->lock);
    for (size_t i = 0; i < running->log.count; i++) {
        const logged_event *entry = &running->log.items[i];
        count += entry->kind == kind && entry->status == status && strstr(entry->text, words);
    }
    (void)pthread_mutex_unlock(&running->lock);
    return count;
}

size_t connections(node *running)
{
    return events(running, PLEACH_NET_CONNECTED, PLEACH_OK, "");
}

void stop_node(node *running)
{
    pleach_net_stop(running->net);
    running->net = NULL;
}

static void free_node(void *thing)
{
    node *running = thing;
    stop_node(running);
    free(running->log.items);
    free(running);
}

static node *start(pleach *store, const char *listen, const char *peer, bool manual)
{
    const char *const peers[] = {peer, NULL};
    node *running = calloc(1, sizeof *running);
    if (!running) abort();
    running->store = store;
    (void)pthread_mutex_init(&running->lock, NULL);
    at_story_end(free_node, running);
    pleach_net_options options = {sizeof options, listen, peers, manual, log_event, running, false};
    OK(pleach_net_start(&running->net, store, &options));
    return running;
}

node *start_node(pleach *store, const char *listen, const char *peer)
{
    return start(store, listen, peer, false);
}

node *start_manual_node(pleach *store, const char *listen, const char *peer)
{
    assert_true(manual_count < MAX_MANUAL_NODES);
    node *running = start(store, listen, peer, true);
    return manual_nodes[manual_count++] = running;
}

pleach_net *net_of(node *running)
{
    return running->net;
}

const char *address_of(node *running)
{
    return text_of("%s", pleach_net_address(running->net));
}

const char *port_of(node *running)
{
    return strrchr(address_of(running), ':') + 1;
}

const char *peer_of(node *running)
{
    pleach_info *info;
    OK(pleach_info_get(&info, running->store));
    const char *peer = text_of("%s@%s", info->name, address_of(running));
    pleach_info_free(info);
    return peer;
}

pleach *open_to_join(const char *name)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = PLEACH_OPEN_TO_JOIN;
    options.name = name;
    return open_peer(name, &options);
}

const char *invite(pleach *store, const char *address, unsigned valid_seconds)
{
    pleach_invite_options options = {sizeof options, address, valid_seconds};
    char *ticket;
    OK(pleach_invite(&ticket, store, &options));
    at_story_end(pleach_free, ticket);
    return ticket;
}

const char *remembered_address(pleach *store, const char *member)
{
    pl_peer peer;
    OK(pl_peer_find(&peer, store, member));
    return text_of("%s", peer.address);
}

size_t member_count(pleach *store)
{
    pleach_info *info;
    OK(pleach_info_get(&info, store));
    size_t count = info->member_count;
    pleach_info_free(info);
    return count;
}

int64_t counter(pleach *store, const char *path)
{
    int64_t value;
    OK(pleach_counter_get(&value, store, path));
    return value;
}

static void *noise_for(const char *path, size_t size)
{
    uint8_t seed[randombytes_SEEDBYTES];
    void *noise = malloc(size);
    if (!noise) abort();
    (void)crypto_generichash(seed, sizeof seed, (const uint8_t *)path, strlen(path), NULL, 0);
    randombytes_buf_deterministic(noise, size, seed);
    return noise;
}

void set_noise(pleach *store, const char *path, size_t size)
{
    void *noise = noise_for(path, size);
    OK(pleach_register_set(store, path, pleach_bytes(noise, size)));
    free(noise);
}

void expect_noise(pleach *store, const char *path, size_t size)
{
    pleach_value value;
    void *noise = noise_for(path, size);
    OK(pleach_register_get(&value, store, path));
    assert_int_equal(value.size, size);
    assert_true(memcmp(value.data, noise, size) == 0);
    pleach_value_dispose(&value);
    free(noise);
}
