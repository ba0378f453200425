/* Running a script, in a process of its own, so that a crash or a hang is a failure as any other.
 */
#ifndef PROMISES_RUN_H
#define PROMISES_RUN_H

#include "tests/promises/script.h"

#include <pleach.h>

typedef struct outcome {
    bool has_failed;
    size_t step;        /* The one that failed, or the count of steps for the final sync. */
    char message[1024]; /* Up to its first colon, it names the kind of failure. */
} outcome;

outcome script_run(const script *steps, bool verbose);

/* Shortens a script for as long as it fails in the same way. */
void script_shrink(script *steps, outcome *failure);

/* ---- For the running history ---- */

_Noreturn void broken(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Until the next call, failures say that they concern an old version on this store. Or NULL. */
void blame_old_version(const char *name);

/* Prints only in a verbose run. */
void trace(const char *format, ...) __attribute__((format(printf, 1, 2)));

void expect_status(pleach_status got, pleach_status wanted, const char *call);
#define MUST(call) expect_status((call), PLEACH_OK, #call)

#endif
