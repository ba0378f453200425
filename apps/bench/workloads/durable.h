/* W6: commits that each wait for the disk, beside the least that LMDB needs for the same. */
#ifndef BENCH_WORKLOADS_DURABLE_H
#define BENCH_WORKLOADS_DURABLE_H

#include <stdint.h>

void durable_write(uint32_t commits);
void durable_verify(uint32_t commits);
void durable_baseline(uint32_t commits);

#endif
