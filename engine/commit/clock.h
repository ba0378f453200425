#ifndef PL_COMMIT_CLOCK_H
#define PL_COMMIT_CLOCK_H

#include <stdint.h>

/* Clocks are held below this, which leaves room to count upwards from any timestamp. */
#define PL_LATEST_CLOCK ((uint64_t)1 << 55)

/* Microseconds since 1970. */
uint64_t pl_wall_clock(void);

/* The timestamp of a commit whose latest parent has this one. */
uint64_t pl_time_after(uint64_t parent);

/* Replaces the wall clock for the whole process, for tests. NULL restores it. */
void pl_wall_clock_replace(uint64_t (*clock)(void));

uint64_t pl_monotonic_ms(void);

#endif
