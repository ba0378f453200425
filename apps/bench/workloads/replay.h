/* W1: the keystrokes of a paper, in one commit or in one each. */
#ifndef BENCH_WORKLOADS_REPLAY_H
#define BENCH_WORKLOADS_REPLAY_H

#include <stdint.h>

void replay_paper(uint32_t in_one_commit);
void replay_cold_open(uint32_t unused);
void replay_collect(uint32_t unused);

#endif
