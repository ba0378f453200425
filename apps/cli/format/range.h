/* The options that choose a part of a collection: --from, --to, --reverse, --limit and --last. */
#ifndef CLI_FORMAT_RANGE_H
#define CLI_FORMAT_RANGE_H

#include "cli/support/arguments.h"

bool range_is_given(const arguments *args);

/* The N of --limit or --last; 0 if neither is given. */
outcome range_limit(int64_t *out, const arguments *args);

/* Checks what can be checked before the collection's type is known. */
outcome range_check(const arguments *args);

/* The chosen part of the collection of `type` at `path`; all of it if `args` is NULL. */
outcome range_open(pleach_iter **out, pleach *snapshot, const char *path, pleach_type type,
                   const arguments *args);

#endif
