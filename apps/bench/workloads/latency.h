/* W7: from a durable write in one process to the watch's callback in another. */
#ifndef BENCH_WORKLOADS_LATENCY_H
#define BENCH_WORKLOADS_LATENCY_H

#include <stdint.h>

void latency_set_up(uint32_t unused);
void latency_measure(uint32_t pause_ms);

#endif
