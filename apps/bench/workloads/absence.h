/* Two members write in turn while a third is away, so that all their commits are retained. */
#ifndef BENCH_WORKLOADS_ABSENCE_H
#define BENCH_WORKLOADS_ABSENCE_H

#include <stdint.h>

void absence_build(uint32_t commits);
void absence_measure(uint32_t commits);

#endif
