/* A workload is a list of phases. Each runs in a fresh process, in a scratch directory that the
 * phases of one run share. To add one, write its phases and list them in workloads.c. */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include <stdint.h>

enum {
    MAX_PHASES = 4
};

/* Gives its figures to report(), and calls die() if a result is wrong. */
typedef void (*phase_fn)(uint32_t size);

typedef struct workload {
    const char *name; /* "W3-10k" is also selected by "W3". */
    const char *summary;
    uint32_t size;
    phase_fn phases[MAX_PHASES + 1]; /* Ends with NULL. */
} workload;

/* Ends with one that has no name. */
extern const workload workloads[];

void replay_paper(uint32_t in_one_commit);
void replay_cold_open(uint32_t unused);
void replay_collect(uint32_t unused);

void catch_up(uint32_t commits);
void catch_up_over_sockets(uint32_t commits);
void churn_in_turn(uint32_t count);
void set_mix(uint32_t operations);

void map_write_and_read(uint32_t keys);

void small_merge_build(uint32_t keys);
void small_merge_cold_open(uint32_t keys);
void small_merge_clone(uint32_t keys);
void small_merge_rounds(uint32_t keys);

void durable_write(uint32_t commits);
void durable_verify(uint32_t commits);
void durable_baseline(uint32_t commits);

void latency_set_up(uint32_t unused);
void latency_measure(uint32_t pause_ms);
void latency_baseline(uint32_t pause_ms);

void queue_merge(uint32_t most);

void large_load(uint32_t keys);
void large_join(uint32_t keys);
void large_change(uint32_t keys);
void large_sync(uint32_t keys);

void first_sync_load(uint32_t mebibytes);
void first_sync_measure(uint32_t mebibytes);

void absence_build(uint32_t commits);
void absence_measure(uint32_t commits);

void live_all_to_all(uint32_t peers);
void live_sparse(uint32_t peers);

void criss_cross(uint32_t rounds);
void contention(uint32_t writers);

void churn_live(uint32_t changes);

void diff_build_keys(uint32_t keys);
void diff_build_commits(uint32_t commits);
void diff_measure(uint32_t size);

/* The runner starts each phase anew, so the trace's file is named by this environment variable. */
#define TRACE_VARIABLE "PLEACH_BENCH_TRACE"
void trace_replay(uint32_t unused);

void growth_prepend(uint32_t edits);
void growth_middle(uint32_t edits);
void growth_turns(uint32_t edits);
void growth_lag(uint32_t edits);
void growth_offline(uint32_t edits);

void text_size(uint32_t length);
void ring_editing(uint32_t peers);

#endif
