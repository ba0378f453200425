/* Peers that are connected over loopback, all in this process: how soon a commit is everywhere, and
 * what crosses the sockets for it. */
#ifndef BENCH_WORKLOADS_LIVE_H
#define BENCH_WORKLOADS_LIVE_H

#include <stdint.h>

void live_all_to_all(uint32_t peers);
void live_sparse(uint32_t peers);

#endif
