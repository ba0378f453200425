/* A part of a stored text, printed piece by piece so that memory does not follow its length. */
#ifndef CLI_PASSAGE_H
#define CLI_PASSAGE_H

#include "cli/support/arguments.h"

typedef struct passage {
    pleach *snapshot;
    const char *path;
    uint64_t from, to; /* In code points. */
} passage;

/* What --from, --to, --limit, --last and --unit choose; all of the text if `args` is NULL. */
outcome passage_choose(passage *out, pleach *snapshot, const char *path, const arguments *args);

/* From offsets in another unit. */
outcome passage_between(passage *out, pleach *snapshot, const char *path, pleach_unit unit,
                        uint64_t from, uint64_t to);

/* As a JSON string. */
outcome passage_print_json(const passage *part);

/* Byte for byte. */
outcome passage_print_raw(const passage *part);

/* For people: each line comes after `margin`, and control characters other than tabs come out as
 * escapes. A line's end is printed only when more follows, so the last line is left open. */
outcome passage_print_lines(const passage *part, const char *margin);

#endif
