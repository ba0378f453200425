/* How much to have on its way, and in what pieces, judged by how long the peer takes to credit it.
 * TCP alone would fill a slow link's queue with minutes of data, or lose most of what it sends. */
#ifndef PL_SYNC_PACE_H
#define PL_SYNC_PACE_H

#include "storage/base/bytes.h"

/* With its envelope and encryption, the smallest piece fills one Ethernet packet. */
#define PL_LEAST_PIECE_SIZE PL_TUNED((size_t)1380, (size_t)256)
#define PL_PIECE_SIZE PL_TUNED((size_t)256 << 10, (size_t)512)

/* The most bytes of Data that may be on their way. */
#define PL_WINDOW PL_TUNED((uint64_t)4 << 20, (uint64_t)2048)

/* A round lasts from filling the window until all of that is credited. */
typedef struct pl_round {
    uint64_t bytes, milliseconds;
    uint64_t queued_ms; /* The part of that which the last byte spent behind others. */
} pl_round;

typedef struct pl_pace {
    uint64_t window;
    size_t piece_size;
    uint64_t sent, credited;
    uint64_t asked_to; /* What had been sent when credit was last asked for. */
    bool is_unpaced;   /* PL_WINDOW applies in place of `window`. */

    uint64_t round_from, round_to, round_began_at; /* `round_to` is 0 between rounds. */
    pl_round last;
    bool is_shrinking;
} pl_pace;

void pl_pace_init(pl_pace *pace);
bool pl_pace_has_room(const pl_pace *pace);

/* Whether to ask for credit with these bytes. */
bool pl_pace_send(pl_pace *pace, size_t bytes, uint64_t now);

/* `total` counts from the start, and is no more than was sent. `given_at` is when the peer gave the
 * credit, less the time that a message takes over an empty link; `now` if that is unknown. */
void pl_pace_credit(pl_pace *pace, uint64_t total, uint64_t given_at, uint64_t now);

#endif
