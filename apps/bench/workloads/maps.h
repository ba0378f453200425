/* W2 and W3: a large map of registers. */
#ifndef BENCH_WORKLOADS_MAPS_H
#define BENCH_WORKLOADS_MAPS_H

#include <stdint.h>

void map_write_and_read(uint32_t keys);
void small_merge_build(uint32_t keys);
void small_merge_cold_open(uint32_t keys);
void small_merge_clone(uint32_t keys);
void small_merge_rounds(uint32_t keys);

#endif
