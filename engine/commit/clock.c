#include "engine/commit/clock.h"

#include <time.h>

static uint64_t (*_Atomic replacement)(void);

static uint64_t microseconds(clockid_t clock)
{
    struct timespec now;
    if (clock_gettime(clock, &now) != 0 || now.tv_sec < 0) return 0;
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

uint64_t pl_wall_clock(void)
{
    uint64_t (*clock)(void) = replacement;
    return clock ? clock() : microseconds(CLOCK_REALTIME);
}

uint64_t pl_time_after(uint64_t parent)
{
    uint64_t now = pl_wall_clock();
    if (now > PL_LATEST_CLOCK) now = PL_LATEST_CLOCK;
    return now > parent ? now : parent + 1;
}

void pl_wall_clock_replace(uint64_t (*clock)(void))
{
    replacement = clock;
}

uint64_t pl_monotonic_ms(void)
{
    return microseconds(CLOCK_MONOTONIC) / 1000;
}
