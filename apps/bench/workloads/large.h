/* Millions of keys in little memory: loading them, joining over sockets, and catching up. */
#ifndef BENCH_WORKLOADS_LARGE_H
#define BENCH_WORKLOADS_LARGE_H

#include <stdint.h>

void large_load(uint32_t keys);
void large_join(uint32_t keys);
void large_change(uint32_t keys);
void large_sync(uint32_t keys);

#endif
