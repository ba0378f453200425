/* The lines at the left of `pleach log`. Each column waits for one commit that is yet to come. */
#ifndef CLI_FORMAT_GRAPH_H
#define CLI_FORMAT_GRAPH_H

#include "cli/support/report.h"

/* Start it zeroed, and give it each commit before its parents. */
typedef struct graph {
    struct graph_column *columns;
    size_t count;
    size_t current; /* The column of the latest commit. */
} graph;

/* Print the start of the commit's line. */
outcome graph_draw_commit(graph *self, const pleach_commit_info *commit);

/* After that line: lead on to the commit's parents, on a line of its own if that takes one. */
outcome graph_draw_parents(graph *self, const pleach_commit_info *commit);

/* Print the start of a last line, in which the columns trail off. */
void graph_draw_end(const graph *self);

void graph_dispose(graph *self);

#endif
