#include "workload.h"

#include <stddef.h>

#define SMALL_MERGE_PHASES                                                                         \
    small_merge_build, small_merge_cold_open, small_merge_clone, small_merge_rounds

const workload workloads[] = {
    {"W2", "write 100,000 map keys, then read as many", 100000, {map_write_and_read}},
    {"W3-10k", "cold open and small merges, with 10,000 keys", 10000, {SMALL_MERGE_PHASES}},
    {"W3-100k", "the same with 100,000 keys", 100000, {SMALL_MERGE_PHASES}},
    {"W3-1M", "the same with 1,000,000 keys", 1000000, {SMALL_MERGE_PHASES}},
    {"W6",
     "2,000 durable commits, beside bare LMDB",
     2000,
     {durable_write, durable_verify, durable_baseline}},
    {NULL, NULL, 0, {NULL}},
};
