/* The queue experiment of the Peepul paper: an ancestor and two divergent versions, each made by so
 * many operations, of which three in four are pushes. */
#ifndef BENCH_WORKLOADS_QUEUES_H
#define BENCH_WORKLOADS_QUEUES_H

#include <stdint.h>

void queue_merge(uint32_t most);

#endif
