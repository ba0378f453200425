/* A workload is a list of phases. Each runs in a fresh process, in a scratch directory that the
 * phases of one run share. To add one, write its phases and list them in workloads.c. */
#ifndef BENCH_WORKLOADS_H
#define BENCH_WORKLOADS_H

#include <stdint.h>

enum {
    MAX_PHASES = 4
};

/* Gives its figures to report(), and calls die() if a result is wrong. */
typedef void (*phase_fn)(uint32_t size);

typedef struct workload {
    const char *name; /* "W3-10k" is also selected by "W3". */
    const char *summary;
    uint32_t size;
    phase_fn phases[MAX_PHASES + 1]; /* Ends with NULL. */
} workload;

/* Ends with one that has no name. */
extern const workload workloads[];

#endif
