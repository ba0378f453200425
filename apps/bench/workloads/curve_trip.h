/* What W7 is held against: one message over a bare CURVE connection on loopback, to a thread that
 * sleeps until it comes. */
#ifndef BENCH_WORKLOADS_CURVE_TRIP_H
#define BENCH_WORKLOADS_CURVE_TRIP_H

#include <stdint.h>

void latency_baseline(uint32_t pause_ms);

#endif
