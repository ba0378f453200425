/* What the workloads do to stores. Each of these dies on a failure. */
#ifndef BENCH_REPLICA_H
#define BENCH_REPLICA_H

#include "bench/support/inputs.h"

#include <pleach.h>

/* `name` is both the directory and the device's name. */
pleach *open_buffered(const char *name, pleach_open_mode mode);
pleach *open_durable(const char *name, pleach_open_mode mode);

/* Set the entries in one commit. */
void commit_entries(pleach *store, const entry *entries, size_t count);

/* Read the entries' keys, and die unless each has its value. */
void expect_entries(pleach *db, const entry *entries, size_t count);

/* Both end with everything, durably. Returns the bytes that went in both directions. */
uint64_t exchange(pleach *a, pleach *b);

/* The same over a standing link. Returns all the bytes that it has carried so far. */
pleach_link *open_link(pleach *a, pleach *b);
uint64_t hand_over(pleach_link *link);

pleach_net *listen_on_loopback(pleach *store);

/* As exchange(), with the member `name`, whose network this is. */
uint64_t sync_with(pleach *store, const char *name, const pleach_net *net);

/* The buffered stores "a" and "b", which must have the same state when they are closed. */
void open_pair(pleach *pair[2]);
void close_pair(pleach *pair[2]);

void expect_same_state(pleach *a, pleach *b);

uint64_t used_bytes(pleach *store);

#endif
