/* Running peers on loopback, their events, and bounded waits. */
#ifndef TEST_NET_NODE_H
#define TEST_NET_NODE_H

#include "tests/support/support.h"

#define ANY_PORT "127.0.0.1:0"

/* A STORY whose networks, relays and sockets are ended before its peers are closed. */
#define NET_STORY(test) cmocka_unit_test_setup_teardown(test, enter_scratch, leave_net_scratch)
int leave_net_scratch(void **state);

/* Has `release(thing)` called when the story ends, the latest first. */
void at_story_end(void (*release)(void *), void *thing);

/* Lasts until the story ends. */
const char *text_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Waits for `condition`, polling the manual nodes meanwhile. Fails after a minute. */
#define EVENTUALLY(condition)                                                                      \
    for (uint64_t give_up_at = patience_ends(); !(condition);)                                     \
    keep_waiting(give_up_at, #condition, __FILE__, __LINE__)
uint64_t patience_ends(void);
void keep_waiting(uint64_t give_up_at, const char *what, const char *file, int line);

typedef struct node node;

/* `listen` and `peer` may be NULL. */
node *start_node(pleach *store, const char *listen, const char *peer);
node *start_manual_node(pleach *store, const char *listen, const char *peer);
void stop_node(node *running); /* Its events stay readable. */

pleach_net *net_of(node *running);
const char *address_of(node *running);
const char *port_of(node *running);
const char *peer_of(node *running); /* NAME@HOST:PORT */

/* How many events so far have this kind and status, and `words` in "PEER ADDRESS MESSAGE". */
size_t events(node *running, pleach_net_event_kind kind, pleach_status status, const char *words);
size_t connections(node *running);

pleach *open_to_join(const char *name);
const char *invite(pleach *store, const char *address, unsigned valid_seconds);
const char *remembered_address(pleach *store, const char *member); /* "" if none. */
size_t member_count(pleach *store);
int64_t counter(pleach *store, const char *path);

/* Sets a register to `size` bytes that do not compress, or checks that it holds those. */
void set_noise(pleach *store, const char *path, size_t size);
void expect_noise(pleach *store, const char *path, size_t size);

#endif
