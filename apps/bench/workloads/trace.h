/* Replaying an editing trace, with a store for each writer and a commit for each transaction. */
#ifndef BENCH_WORKLOADS_TRACE_H
#define BENCH_WORKLOADS_TRACE_H

#include <stdint.h>

/* The runner starts each phase anew, so the trace's file is named by this environment variable. */
#define TRACE_VARIABLE "PLEACH_BENCH_TRACE"

void trace_replay(uint32_t unused);

#endif
