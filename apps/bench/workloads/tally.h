/* criss-cross and contention: a user-defined counter, whose merge is ours + theirs - lca. */
#ifndef BENCH_WORKLOADS_TALLY_H
#define BENCH_WORKLOADS_TALLY_H

#include <stdint.h>

void criss_cross(uint32_t rounds);
void contention(uint32_t writers);

#endif
