#include "types/checker/explorer.h"

#include <stdlib.h>

#define EXPLORED_REPLICAS 3
#define MOST_DELAY 8

typedef struct search {
    pl_scenario *scenario;
    unsigned operation_count;
    size_t length; /* Of the histories that are being tried. */
    pleach_verdict *verdict;
} search;

static pleach_status start(search *s, pleach_verdict *verdict, const pl_subject *subject)
{
    *s = (search){.verdict = verdict};
    while (subject->operations[s->operation_count])
        s->operation_count++;
    return pl_scenario_new(&s->scenario, subject);
}

/* Turns a fault in the scenario's last step into the verdict, and gives PLEACH_ECANCELLED to
 * stop. */
static pleach_status convict(const search *s, pleach_status fault)
{
    char *told;
    if (fault == PLEACH_ENOMEM) return fault;
    PL_TRY(pl_scenario_tell(&told, s->scenario, pleach_message(fault)));
    free(s->verdict->failure);
    s->verdict->failure = told;
    return PLEACH_ECANCELLED;
}

static pleach_status finish(const search *s, pleach_status status)
{
    pl_scenario_free(s->scenario);
    return status == PLEACH_ECANCELLED ? PLEACH_OK : status;
}

/* Three kinds of history are left out, since each is another that is tried, in disguise:
 *
 * - one with the replicas named differently: they first act in the order of their names;
 * - one with a step whose effect never reaches the last, which is a shorter one. So each step
 * leaves a loose end, until its replica acts again or is pulled from;
 * - one with a pull right after an operation of the third replica, which may as well come first. */
typedef struct position {
    unsigned active;     /* How many replicas have acted. */
    unsigned loose_ends; /* A bit for each. */
} position;

static bool is_worth_trying(position *after, const search *s, position before, pl_move move)
{
    const pl_scenario *scenario = s->scenario;
    const pl_move *last = scenario->length ? &scenario->moves[scenario->length - 1] : NULL;
    after->active = move.replica < before.active ? before.active : move.replica + 1;
    after->loose_ends =
        (before.loose_ends | 1U << move.replica) & ~(move.is_pull ? 1U << move.what : 0);
    if (move.is_pull && last && !last->is_pull && last->replica != move.replica &&
        last->replica != move.what)
        return false;
    return (size_t)__builtin_popcount(after->loose_ends) <= s->length - scenario->length;
}

static pleach_status try_all_from(search *s, position here)
{
    unsigned kinds = s->operation_count + EXPLORED_REPLICAS;
    for (unsigned i = 0; i < kinds * EXPLORED_REPLICAS && i / kinds <= here.active; i++) {
        bool is_pull = i % kinds >= s->operation_count;
        pl_move move = {i / kinds, is_pull, i % kinds - (is_pull ? s->operation_count : 0), 0};
        position next;
        if (!is_worth_trying(&next, s, here, move)) continue;
        pleach_status rc = pl_scenario_advance(s->scenario, move);
        if (rc == PLEACH_ECANCELLED) continue;
        bool is_whole = s->scenario->length == s->length;
        s->verdict->histories += is_whole;
        if (rc != PLEACH_OK) return convict(s, rc);
        if (!is_whole) PL_TRY(try_all_from(s, next));
        pl_scenario_take_back(s->scenario);
    }
    return PLEACH_OK;
}

pleach_status pl_explore_all(pleach_verdict *verdict, const pl_subject *subject, unsigned steps)
{
    search s;
    if (steps > PL_MAX_EXPLORED_STEPS)
        return PL_FAIL(PLEACH_ELIMIT, "histories are explored up to %d steps",
                       PL_MAX_EXPLORED_STEPS);
    pleach_status rc = start(&s, verdict, subject);
    while (rc == PLEACH_OK && !verdict->failure && s.length++ < steps)
        rc = try_all_from(&s, (position){0});
    return finish(&s, rc);
}

/* SplitMix64 */
static unsigned draw_below(uint64_t *state, unsigned bound)
{
    uint64_t mixed = *state += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBU;
    return (unsigned)((mixed ^ mixed >> 31) % bound);
}

/* Starts the scenario again with these moves, up to the first fault. */
static pleach_status replay(pl_scenario *scenario, const pl_move *moves, size_t count,
                            size_t left_out)
{
    while (scenario->length)
        pl_scenario_take_back(scenario);
    for (size_t i = 0; i < count; i++) {
        pleach_status rc = i == left_out ? PLEACH_OK : pl_scenario_advance(scenario, moves[i]);
        if (rc != PLEACH_OK && rc != PLEACH_ECANCELLED) return rc;
    }
    return PLEACH_OK;
}

static pleach_status shorten(const search *s, pleach_status fault)
{
    pl_move moves[PL_MAX_STEPS];
    size_t count = 0;
    for (size_t left_out = 0; fault != PLEACH_OK || ++left_out < count;) {
        if (fault != PLEACH_OK) {
            pleach_status rc = convict(s, fault);
            if (rc != PLEACH_ECANCELLED) return rc;
            memcpy(moves, s->scenario->moves, (count = s->scenario->length) * sizeof *moves);
            left_out = 0;
        }
        fault = replay(s->scenario, moves, count, left_out);
    }
    return PLEACH_ECANCELLED;
}

static pleach_status try_one_at_random(const search *s, uint64_t *random)
{
    pl_move moves[PL_MAX_STEPS];
    unsigned replicas = 2 + draw_below(random, PL_MAX_REPLICAS - 1);
    unsigned pull_percent = 20 + draw_below(random, 60);
    size_t count = 1 + draw_below(random, PL_MAX_STEPS);
    for (pl_move *move = moves; move < moves + count; move++) {
        move->replica = draw_below(random, replicas);
        move->is_pull = draw_below(random, 100) < pull_percent;
        move->what = draw_below(random, move->is_pull ? replicas : s->operation_count);
        move->delay = 1 + draw_below(random, MOST_DELAY);
    }
    pleach_status fault = replay(s->scenario, moves, count, count);
    s->verdict->histories += s->scenario->length > 0;
    return fault == PLEACH_OK ? fault : shorten(s, fault);
}

pleach_status pl_explore_at_random(pleach_verdict *verdict, const pl_subject *subject,
                                   unsigned histories, uint64_t seed)
{
    search s;
    pleach_status rc = start(&s, verdict, subject);
    for (; rc == PLEACH_OK && !verdict->failure && histories; histories--)
        rc = try_one_at_random(&s, &seed);
    return finish(&s, rc);
}
