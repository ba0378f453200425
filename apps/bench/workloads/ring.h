/* The editing experiment of "Mergeable Types" (Kaki et al.): edits at random places by peers on a
 * ring. */
#ifndef BENCH_WORKLOADS_RING_H
#define BENCH_WORKLOADS_RING_H

#include <stdint.h>

void ring_editing(uint32_t peers);

#endif
