/* W4, W5 and W8: two replicas that write and merge. */
#ifndef BENCH_WORKLOADS_PAIRS_H
#define BENCH_WORKLOADS_PAIRS_H

#include <stdint.h>

void catch_up(uint32_t commits);
void catch_up_over_sockets(uint32_t commits);
void churn_in_turn(uint32_t count);
void set_mix(uint32_t operations);

#endif
