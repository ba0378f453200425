/* Running a workload's phases in fresh processes, and gathering their figures. */
#ifndef BENCH_RUNNER_H
#define BENCH_RUNNER_H

#include "bench/workloads.h"

#include <stdbool.h>

enum {
    MAX_RUNS = 99
};

/* The runner starts this program again as: PROGRAM PHASE_OPTION WORKLOAD INDEX DIRECTORY. */
#define PHASE_OPTION "--phase"

/* Prints one JSON line with the median of each metric. False if a run failed. SIGINT and SIGTERM
 * end the process, after its stores are removed. */
bool run_workload(const workload *chosen, unsigned runs);

#endif
