/* The names that `pleach log` shows beside commits: HEAD, main, branches and tags. */
#ifndef CLI_LABELS_H
#define CLI_LABELS_H

#include "cli/support/report.h"

typedef struct labels {
    struct label *items;
    size_t count;
} labels;

/* `out` starts zeroed. Release it with labels_dispose(), also after a failure. */
outcome labels_load(labels *out, pleach *store, const pleach_info *info);
void labels_dispose(labels *all);

/* Such as "(HEAD, main, tag: v1) "; nothing if the commit of that name has none. */
void print_labels(const labels *all, const char *commit);

/* The fields "head", "branches" and "tags" of a JSON object. */
void print_label_fields(const labels *all, const char *commit);

#endif
