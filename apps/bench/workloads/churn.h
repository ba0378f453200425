/* churn-live: three connected peers set and remove the same few keys, a commit each time. */
#ifndef BENCH_WORKLOADS_CHURN_H
#define BENCH_WORKLOADS_CHURN_H

#include <stdint.h>

void churn_live(uint32_t changes);

#endif
