#include "engine/commit/ordering_clock.h"

#include <stdlib.h>

#define SECOND ((int64_t)1000000)
#define MONTH (SECOND * 3600 * 24 * 30)
#define YEAR (SECOND * 3600 * 24 * 365)

/* Right clocks differ by less than this, and should not pay for an offset. */
#define LEAST_OFFSET SECOND
/* An offset that is there anyway is kept this exact. */
#define LEAST_CORRECTION (SECOND / 20)
/* A clock that says that nobody has written for this long is taken to be wrong, and is held back.
 * But timestamps before Pleach existed are the ones that are wrong. */
#define LONGEST_SILENCE (10 * YEAR)
#define BEFORE_PLEACH (50 * YEAR)
#define COPIES_PER_JUMP 3

static int64_t wall_clock(void)
{
    uint64_t wall = pl_wall_clock();
    return (int64_t)(wall < PL_LATEST_CLOCK ? wall : PL_LATEST_CLOCK);
}

/* 0 in place of an offset that is too small to matter, or that holds back a credible clock. */
static int64_t if_needed(int64_t offset, int64_t latest)
{
    bool holds_back = offset < -LONGEST_SILENCE && latest > BEFORE_PLEACH;
    return offset > LEAST_OFFSET || holds_back ? offset : 0;
}

/* Whether the wall clock is back where it was before a large jump. */
static bool has_returned(const pl_ordering_clock *clock, int64_t lag)
{
    int64_t ahead = clock->offset - lag, formerly_ahead = clock->former_offset - lag;
    return llabs(ahead) > MONTH && llabs(formerly_ahead) <= MONTH;
}

/* The offset that undoes what has been done to the wall clock. The uptime tells that exactly.
 * Across a restart, only jumps that are too long for a pause between writes can be told. */
static int64_t after_jumps(const pl_ordering_clock *clock, int64_t set_by, int64_t wall,
                           int64_t latest)
{
    int64_t lag = latest - wall, offset = clock->offset;
    if (has_returned(clock, lag)) return clock->former_offset;
    if (llabs(set_by) > LEAST_OFFSET) offset = if_needed(offset - set_by, latest);
    return offset - lag > (offset ? YEAR : LONGEST_SILENCE) ? if_needed(lag, latest) : offset;
}

static int64_t caught_up(int64_t offset, int64_t needed, int64_t latest)
{
    bool is_behind = needed - offset > (offset ? LEAST_CORRECTION : LEAST_OFFSET);
    return is_behind ? if_needed(needed, latest) : offset;
}

static void adjust(pl_ordering_clock *clock, int64_t wall, int64_t latest, int64_t heard)
{
    pl_uptime uptime = clock->offset ? pl_uptime_now() : (pl_uptime){0};
    int64_t set_by = uptime.boot && uptime.boot == clock->boot
                         ? wall - (int64_t)uptime.microseconds - clock->booted_at
                         : 0;
    if (clock->heard > latest) latest = clock->heard;
    int64_t undone = after_jumps(clock, set_by, wall, latest);
    int64_t offset = caught_up(undone, (heard > latest ? heard : latest) - wall, latest);
    if (offset == clock->offset && (!offset || uptime.boot == clock->boot)) return;

    if (!clock->offset) uptime = pl_uptime_now();
    if (offset != undone && (!undone || offset - undone > MONTH))
        clock->copies_left = COPIES_PER_JUMP;
    else if (undone != clock->offset)
        clock->copies_left = 0;
    if (offset != undone && heard > latest) clock->heard = heard;
    if (llabs(offset - clock->offset) > MONTH) clock->former_offset = clock->offset;
    clock->offset = offset;
    clock->boot = uptime.boot;
    clock->booted_at = wall - (int64_t)uptime.microseconds;
}

static uint64_t time_of(const pl_ordering_clock *clock, int64_t wall)
{
    int64_t time = wall + clock->offset;
    return time < 0 ? 0 : (uint64_t)time;
}

uint64_t pl_ordering_clock_read(pl_ordering_clock *clock, uint64_t latest, uint64_t heard)
{
    int64_t wall = wall_clock();
    adjust(clock, wall, (int64_t)latest, heard <= latest + YEAR ? (int64_t)heard : 0);
    return time_of(clock, wall);
}

void pl_ordering_clock_copy(pl_ordering_clock *clock, int64_t offset)
{
    if (!clock->copies_left || clock->offset <= 0 || offset <= clock->offset + LEAST_CORRECTION ||
        offset > clock->offset + MONTH)
        return;
    clock->offset = offset;
    clock->copies_left--;
}

void pl_commit_set_time(pl_commit *commit, pl_ordering_clock *clock, uint64_t parent,
                        uint64_t latest)
{
    int64_t wall = wall_clock();
    if (clock) adjust(clock, wall, (int64_t)(parent > latest ? parent : latest), 0);
    commit->time = clock ? time_of(clock, wall) : (uint64_t)wall;
    commit->offset = clock ? clock->offset : 0;
    /* A short lag stays out of the offset, which then takes no room in a run of commits. */
    if (pl_commit_may_follow(commit, parent)) return;
    commit->time = parent + 1;
    if (commit->offset &&
        llabs((int64_t)pl_wall_time(commit->time, commit->offset) - wall) > SECOND)
        commit->offset = (int64_t)commit->time - wall;
}
