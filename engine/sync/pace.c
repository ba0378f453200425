#include "engine/sync/pace.h"

#define LEAST_WINDOW (2 * PL_LEAST_PIECE_SIZE)
#define FIRST_WINDOW (3 * PL_LEAST_PIECE_SIZE)
#define PIECES_PER_WINDOW 16
#define CREDITS_PER_WINDOW 4
#define SHORT_ROUND_MS 1000

void pl_pace_init(pl_pace *pace)
{
    *pace = (pl_pace){.window = FIRST_WINDOW, .piece_size = PL_LEAST_PIECE_SIZE};
}

static uint64_t limit_of(const pl_pace *pace)
{
    return pace->is_unpaced ? PL_WINDOW : pace->window;
}

static bool awaits_credit(const pl_pace *pace)
{
    return pace->asked_to > pace->credited;
}

/* A limit that has fallen below what is in flight lets one more piece go, to ask for credit. */
bool pl_pace_has_room(const pl_pace *pace)
{
    return pace->sent - pace->credited < (awaits_credit(pace) ? limit_of(pace) : PL_WINDOW);
}

bool pl_pace_send(pl_pace *pace, size_t bytes, uint64_t now)
{
    pace->sent += bytes;
    uint64_t in_flight = pace->sent - pace->credited, limit = limit_of(pace);
    bool starts_round = !pace->round_to && in_flight >= limit;
    if (starts_round) {
        pace->round_from = pace->credited;
        pace->round_to = pace->sent;
        pace->round_began_at = now;
    }
    bool is_due = !awaits_credit(pace) || pace->sent - pace->asked_to >= limit / CREDITS_PER_WINDOW;
    if (!starts_round && !(is_due && in_flight >= limit / 2)) return false;
    pace->asked_to = pace->sent;
    return true;
}

static uint64_t clamp(uint64_t value, uint64_t least, uint64_t most)
{
    return value < least ? least : value > most ? most : value;
}

/* Throughput over delay. It rises with the window until the link is full, and falls after that. */
static double power_of(pl_round round)
{
    return (double)round.bytes / (double)round.milliseconds / (double)round.queued_ms;
}

/* A long round may be a full link, or a wait that a smaller window would not shorten: distance,
 * others' traffic, the peer's disk. So the window moves on in the direction that last paid. */
static uint64_t next_window(pl_pace *pace, pl_round round)
{
    if (round.queued_ms <= SHORT_ROUND_MS) {
        pace->is_shrinking = false;
        return round.bytes * clamp(SHORT_ROUND_MS / round.queued_ms, 2, 4);
    }
    if (pace->window == LEAST_WINDOW)
        pace->is_shrinking = false;
    else if (!pace->last.bytes || power_of(round) <= power_of(pace->last))
        pace->is_shrinking = !pace->is_shrinking;
    return pace->is_shrinking ? pace->window * 2 / 3 : pace->window * 3 / 2;
}

void pl_pace_credit(pl_pace *pace, uint64_t total, uint64_t given_at, uint64_t now)
{
    if (total > pace->credited) pace->credited = total;
    if (!pace->round_to || total < pace->round_to) return;
    pl_round round = {total - pace->round_from, now - pace->round_began_at + 1, 1};
    if (given_at > pace->round_began_at) round.queued_ms += given_at - pace->round_began_at;
    pace->window = clamp(next_window(pace, round), LEAST_WINDOW, PL_WINDOW);
    uint64_t carried = clamp(round.bytes * SHORT_ROUND_MS / round.milliseconds, 0, pace->window);
    pace->piece_size = clamp(carried / PIECES_PER_WINDOW, PL_LEAST_PIECE_SIZE, PL_PIECE_SIZE);
    pace->last = round;
    pace->round_to = 0;
}
