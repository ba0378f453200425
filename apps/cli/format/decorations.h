/* The names that `pleach log` shows beside commits: HEAD, main, branches and tags. */
#ifndef CLI_FORMAT_DECORATIONS_H
#define CLI_FORMAT_DECORATIONS_H

#include "cli/support/report.h"

typedef struct decorations {
    struct decoration *items;
    size_t count;
} decorations;

/* `out` starts zeroed. Release it with labels_dispose(), also after a failure. */
outcome decorations_load(decorations *out, pleach *store, const pleach_info *info);
void decorations_dispose(decorations *all);

/* Such as "(HEAD, main, tag: v1) "; nothing if the commit of that name has none. */
void print_decorations(const decorations *all, const char *commit);

/* The fields "head", "branches" and "tags" of a JSON object. */
void print_decoration_fields(const decorations *all, const char *commit);

#endif
