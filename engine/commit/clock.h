/* The host's clocks. */
#ifndef PL_COMMIT_CLOCK_H
#define PL_COMMIT_CLOCK_H

#include <stdint.h>

/* Wall clocks are held below this, which leaves room to count upwards from any timestamp. */
#define PL_LATEST_CLOCK ((uint64_t)1 << 55)

/* Microseconds since 1970. */
uint64_t pl_wall_clock(void);
/* Replaces the wall clock for the whole process, for tests. NULL restores it. */
void pl_wall_clock_replace(uint64_t (*clock)(void));

/* A clock that nobody sets, and that all processes share until the host starts again. */
typedef struct pl_uptime {
    uint64_t boot; /* Differs from one start to the next. 0 if the host does not tell. */
    uint64_t microseconds;
} pl_uptime;

pl_uptime pl_uptime_now(void);
/* For tests. While only the wall clock is replaced, the host does not tell. */
void pl_uptime_replace(pl_uptime (*clock)(void));

uint64_t pl_monotonic_ms(void);

#endif
