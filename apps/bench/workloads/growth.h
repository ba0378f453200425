/* How a text's time and space grow with the number of edits, in the patterns that are hardest on
 * sequence types. Each edit is a commit of one character, and all history is kept. */
#ifndef BENCH_WORKLOADS_GROWTH_H
#define BENCH_WORKLOADS_GROWTH_H

#include <stdint.h>

void growth_prepend(uint32_t edits);
void growth_middle(uint32_t edits);
void growth_turns(uint32_t edits);
void growth_lag(uint32_t edits);
void growth_offline(uint32_t edits);

#endif
