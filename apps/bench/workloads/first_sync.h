/* A large first sync that is killed halfway. All the while the inviter writes, and a third member,
 * whose connection must last, gets each write. */
#ifndef BENCH_WORKLOADS_FIRST_SYNC_H
#define BENCH_WORKLOADS_FIRST_SYNC_H

#include <stdint.h>

void first_sync_load(uint32_t mebibytes);
void first_sync_measure(uint32_t mebibytes);

#endif
