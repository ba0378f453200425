/* A group of stores that share one text. Each of these dies on a failure. */
#ifndef BENCH_EDITORS_H
#define BENCH_EDITORS_H

#include <pleach.h>

#define TEXT_PATH "text"

typedef struct editors {
    const char *label;
    size_t count;
    pleach **stores;
} editors;

enum {
    EDITOR_NAME_SIZE = 48
};

/* The directory and the name of one of them. Returns `out`. */
char *editor_name(char out[EDITOR_NAME_SIZE], const editors *group, size_t index);

/* New stores, named after `label`, that hold the same commits and the text `start`. */
editors editors_open(const char *label, size_t count, bool buffered, const char *start,
                     size_t size);
void editors_close(editors *group);

void editors_keep_history(const editors *group, bool keep);

/* Each ends with all commits. */
void editors_sync(const editors *group);

/* Each must have this text, and the same state hash. */
void editors_expect(const editors *group, const char *text, size_t size);

/* Let each hear that the others have everything, and collect all history. */
void editors_collect(const editors *group);

/* The room that a store takes, above that of a store that has just been made. */
typedef struct footprint {
    double used_bytes, compacted_bytes;
} footprint;

double used_above_empty(pleach *store);

/* Of the first store, which is closed, compacted and opened again. */
footprint editors_compact(editors *group);

#endif
