/* What one durable edit costs in a short and in a long text, and what merging two costs. */
#ifndef BENCH_WORKLOADS_TEXT_SIZE_H
#define BENCH_WORKLOADS_TEXT_SIZE_H

#include <stdint.h>

void text_size(uint32_t length);

#endif
