/* One history of a few replicas, which can be taken a step further or a step back. Each step is
 * judged as it is taken. */
#ifndef PL_CHECKER_SCENARIO_H
#define PL_CHECKER_SCENARIO_H

#include "engine/store/sandbox.h"

#include <pleach/checker.h>

#define PL_MAX_REPLICAS 5
#define PL_MAX_STEPS 150

/* What has happened so far, on any replica, in the order in which it did. */
typedef struct pl_events_so_far {
    size_t count;
    pleach_event events[PLEACH_MAX_EVENTS];
    pl_commit commits[PLEACH_MAX_EVENTS]; /* Their times differ, but are in the same order. */
} pl_events_so_far;

/* What is being checked. Any failure of its functions but PLEACH_ENOMEM is a fault that is found.
 */
typedef struct pl_subject {
    const char *const *operations;  /* Ends with NULL. */
    const pleach_custom_type *type; /* May be NULL. */

    /* Carries out the last event. PLEACH_ECANCELLED if that is not possible there. */
    pleach_status (*act)(pleach *txn, const pl_events_so_far *past, void *context);

    /* `seen` has a bit for each event that the replica has. */
    pleach_status (*judge)(pleach *snapshot, const pl_events_so_far *past, uint64_t seen,
                           void *context);
    void *context;
} pl_subject;

typedef struct pl_move {
    unsigned replica;
    bool is_pull;
    unsigned what;  /* The operation, or the replica that is pulled from. */
    unsigned delay; /* An operation is dated so much later than all that it saw; 0 is the latest. */
} pl_move;

typedef struct pl_replica {
    uint64_t seen;
    pl_view *view;
} pl_replica;

typedef struct pl_scenario {
    const pl_subject *subject;
    pleach *sandbox;
    pl_events_so_far past;
    pl_buf deltas[PLEACH_MAX_EVENTS];
    uint64_t era, clock; /* Commits never share a time, since merged values are remembered by it. */
    pl_replica replicas[PL_MAX_REPLICAS];
    size_t length;
    pl_move moves[PL_MAX_STEPS];
    pl_replica before[PL_MAX_STEPS];
} pl_scenario;

pleach_status pl_scenario_new(pl_scenario **out, const pl_subject *subject);
void pl_scenario_free(pl_scenario *scenario);

/* PLEACH_ECANCELLED, with nothing changed, if the move is not possible or would change nothing.
 * After any other failure the move is part of the scenario, and must be taken back. */
pleach_status pl_scenario_advance(pl_scenario *scenario, pl_move move);
void pl_scenario_take_back(pl_scenario *scenario);

/* The moves, and then `fault`. Release `*out` with free(). */
pleach_status pl_scenario_tell(char **out, const pl_scenario *scenario, const char *fault);

#endif
