#include "bench/workloads.h"

#include "bench/workloads/absence.h"
#include "bench/workloads/churn.h"
#include "bench/workloads/curve_trip.h"
#include "bench/workloads/diffs.h"
#include "bench/workloads/durable.h"
#include "bench/workloads/first_sync.h"
#include "bench/workloads/growth.h"
#include "bench/workloads/large.h"
#include "bench/workloads/latency.h"
#include "bench/workloads/live.h"
#include "bench/workloads/maps.h"
#include "bench/workloads/pairs.h"
#include "bench/workloads/queues.h"
#include "bench/workloads/replay.h"
#include "bench/workloads/ring.h"
#include "bench/workloads/tally.h"
#include "bench/workloads/text_size.h"
#include "bench/workloads/trace.h"

#include <stddef.h>

#define SMALL_MERGE_PHASES                                                                         \
    small_merge_build, small_merge_cold_open, small_merge_clone, small_merge_rounds

#define LARGE_PHASES large_load, large_join, large_change, large_sync
#define FIRST_SYNC_PHASES first_sync_load, first_sync_measure
#define LATENCY_PHASES latency_set_up, latency_measure, latency_baseline
#define REPLAY_PHASES replay_paper, replay_cold_open, replay_collect

const workload workloads[] = {
    {"W1a", "$TRACES/automerge-paper.json.gz in one commit", 1, {REPLAY_PHASES}},
    {"W1b", "the same with a commit for each keystroke", 0, {REPLAY_PHASES}},
    {"W2", "write 100,000 map keys, then read as many", 100000, {map_write_and_read}},
    {"W3-10k", "cold open and small merges, with 10,000 keys", 10000, {SMALL_MERGE_PHASES}},
    {"W3-100k", "the same with 100,000 keys", 100000, {SMALL_MERGE_PHASES}},
    {"W3-1M", "the same with 1,000,000 keys", 1000000, {SMALL_MERGE_PHASES}},
    {"W4-5k",
     "5,000 offline appends on each side, merged once",
     5000,
     {catch_up, catch_up_over_sockets}},
    {"W4-50k", "the same with 50,000", 50000, {catch_up, catch_up_over_sockets}},
    {"W5-100k", "100,000 sets and removals of 1,000 keys, in turn", 100000, {churn_in_turn}},
    {"W5-1M", "the same with 1,000,000", 1000000, {churn_in_turn}},
    {"W6",
     "2,000 durable commits, beside bare LMDB",
     2000,
     {durable_write, durable_verify, durable_baseline}},
    {"W7-busy", "latency to another process, a write every 10 ms", 10, {LATENCY_PHASES}},
    {"W7-idle", "the same with one every 150 ms", 150, {LATENCY_PHASES}},
    {"W8", "100,000 lookups, adds and removals in a set on two peers", 100000, {set_mix}},
    {"queue", "merging two queues after 1,000 to 5,000 operations on each", 5000, {queue_merge}},
    {"keys-1M", "memory for loading, joining and syncing 1,000,000 keys", 1000000, {LARGE_PHASES}},
    {"keys-10M", "the same with 10,000,000", 10000000, {LARGE_PHASES}},
    {"first-sync-16M",
     "joining 16 MiB, killed halfway, while the inviter writes",
     16,
     {FIRST_SYNC_PHASES}},
    {"first-sync-1G", "the same with 1 GiB", 1024, {FIRST_SYNC_PHASES}},
    {"absent-10k",
     "10,000 commits retained for an absent member",
     10000,
     {absence_build, absence_measure}},
    {"absent-100k", "the same with 100,000", 100000, {absence_build, absence_measure}},
    {"live-5", "latency and traffic among 5 peers, all connected to all", 5, {live_all_to_all}},
    {"live-50", "the same with 50", 50, {live_all_to_all}},
    {"live-sparse-50", "the same with 50 that each dial three others", 50, {live_sparse}},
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
    {"trace",
     "replay the editing trace in the FILE that follows, .json or .json.gz",
     0,
     {trace_replay}},
    {"growth-prepend",
     "10,000 against 100,000 edits of a text, all at its start",
     100000,
     {growth_prepend}},
    {"growth-middle", "the same, all in the middle", 100000, {growth_middle}},
    {"growth-turns", "the same, by two peers that append in turn", 100000, {growth_turns}},
    {"growth-lag", "the same, by two peers, each 5 to 10 keystrokes behind", 100000, {growth_lag}},
    {"growth-offline", "the same, by two peers offline, merged once", 100000, {growth_offline}},
    {"text-size", "one edit in a text of 100 kB against one of 10 MB", 10000000, {text_size}},
    {"ring-1", "4,000 edits of a text at random places, by one peer", 1, {ring_editing}},
    {"ring-2", "the same on a ring of 2 peers", 2, {ring_editing}},
    {"ring-3", "the same on a ring of 3 peers", 3, {ring_editing}},
    {"ring-4", "the same on a ring of 4 peers", 4, {ring_editing}},
    {"ring-5", "the same on a ring of 5 peers", 5, {ring_editing}},
    {"ring-6", "the same on a ring of 6 peers", 6, {ring_editing}},
    {"ring-7", "the same on a ring of 7 peers", 7, {ring_editing}},
    {"ring-8", "the same on a ring of 8 peers", 8, {ring_editing}},
    {NULL, NULL, 0, {NULL}},
};
