/* diff: ten changed keys, in stores of different sizes and with histories of different lengths. */
#ifndef BENCH_WORKLOADS_DIFFS_H
#define BENCH_WORKLOADS_DIFFS_H

#include <stdint.h>

void diff_build_keys(uint32_t keys);
void diff_build_commits(uint32_t commits);
void diff_measure(uint32_t size);

#endif
