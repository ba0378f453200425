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
    {"criss-cross",
     "a user-defined counter through 10,000 rounds, with restarts",
     10000,
     {criss_cross}},
    {"contention-4", "3,000 writes to one such counter, by 4 gossiping writers", 4, {contention}},
    {"contention-16", "the same with 16 writers", 16, {contention}},
    {"contention-32", "the same with 32 writers", 32, {contention}},
    {"churn-live",
     "file size over 1,000,000 sets and removals on three live peers",
     1000000,
     {churn_live}},
    {"diff-10k-keys",
     "a diff of 10 keys among 10,000, with 1,000 commits retained",
     10000,
     {diff_build_keys, diff_measure}},
    {"diff-1M-keys", "the same among 1,000,000 keys", 1000000, {diff_build_keys, diff_measure}},
    {"diff-100k-commits",
     "the same among 10,000 keys, with 100,000 commits",
     100000,
     {diff_build_commits, diff_measure}},
    {NULL, NULL, 0, {NULL}},
};
