/* The clock that gives commits their timestamps: the wall clock plus an offset.
 *
 * A timestamp must be above its parents'. Counting up from one that lies in the future would order
 * writes by their number, so a device sets its offset forward and goes on at the real rate
 * (Lamport, "Time, clocks, and the ordering of events", 1978). It never goes beyond a time that
 * another clock has shown, so devices do not drive each other on. What could is a wall clock that
 * jumps with its offset still added; so the offset is taken back when that is seen to happen. */
#ifndef PL_COMMIT_ORDERING_CLOCK_H
#define PL_COMMIT_ORDERING_CLOCK_H

#include "engine/commit/clock.h"
#include "engine/commit/run.h"

/* `{0}` where no clock was ever wrong. */
typedef struct pl_ordering_clock {
    int64_t offset;
    int64_t former_offset; /* The one before the last change of over a month. */
    int64_t heard;         /* The latest time of a peer that has set it forward. */
    uint64_t boot;         /* As of the last change, as is the next. */
    int64_t booted_at;     /* By the wall clock, so it moves when that is set. */
    unsigned copies_left;  /* See pl_ordering_clock_copy(). */
} pl_ordering_clock;

/* Adjusts the clock to the store's latest timestamp, and gives its time, which may be a little
 * below that. `heard` is what a peer's clock has just shown, or 0. */
uint64_t pl_ordering_clock_read(pl_ordering_clock *clock, uint64_t latest, uint64_t heard);

/* A bundle may be days old, so its time leaves the clock that far behind. If both wall clocks are
 * right, the writer's offset is the one to have. If this one is ahead, taking that offset drives
 * the others on, so it is done only a few times after each jump. */
void pl_ordering_clock_copy(pl_ordering_clock *clock, int64_t offset);

/* Sets the `time` and `offset` of a commit whose latest parent has the timestamp `parent`. On a
 * branch, that may be long before `latest`. At protocol 1, `clock` is NULL. */
void pl_commit_set_time(pl_commit *commit, pl_ordering_clock *clock, uint64_t parent,
                        uint64_t latest);

#endif
