#ifndef PL_CLOCK_H
#define PL_CLOCK_H

#include <stdint.h>

/* Microseconds since 1970. */
uint64_t pl_wall_clock(void);

/* Replaces the wall clock for the whole process, for tests. NULL restores it. */
void pl_wall_clock_replace(uint64_t (*clock)(void));

uint64_t pl_monotonic_ms(void);

#endif
