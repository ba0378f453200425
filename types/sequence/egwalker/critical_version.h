/* Finds where to replay a sequence's history from: the latest critical version, one that every
 * later event descends from. Nothing before it bears on how those merge. */
#ifndef PL_EGWALKER_CRITICAL_VERSION_H
#define PL_EGWALKER_CRITICAL_VERSION_H

#include "types/sequence/egwalker/events.h"

typedef struct pl_critical_search {
    pl_graph *graph;
    /* Whether the base must lie before this event. May be NULL. */
    bool (*must_replay)(void *context, pl_stamp stamp);
    void *context;
    uint64_t give_up_before;

    pl_stamps base;        /* Borrows from the graph, or from a start. */
    uint64_t unbound_from; /* The time at which `must_replay` no longer stood in the way. */
} pl_critical_search;

/* The base of all of `starts`. PLEACH_ECOLLECTED if the history does not reach back to it. */
pleach_status pl_critical_version_find(pl_critical_search *search, const pl_stamps *starts,
                                       size_t count);

#endif
