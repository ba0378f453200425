/* A part of a stored text, printed piece by piece so that memory does not follow its length. */
#ifndef CLI_FORMAT_TEXT_STREAM_H
#define CLI_FORMAT_TEXT_STREAM_H

#include "cli/support/arguments.h"

typedef struct text_stream {
    pleach *snapshot;
    const char *path;
    uint64_t from, to; /* In code points. */
} text_stream;

/* What --from, --to, --limit, --last and --unit choose; all of the text if `args` is NULL. */
outcome text_stream_choose(text_stream *out, pleach *snapshot, const char *path,
                           const arguments *args);

/* From offsets in another unit. */
outcome text_stream_between(text_stream *out, pleach *snapshot, const char *path, pleach_unit unit,
                            uint64_t from, uint64_t to);

/* As a JSON string. */
outcome text_stream_print_json(const text_stream *part);

/* Byte for byte. */
outcome text_stream_print_raw(const text_stream *part);

/* For people: each line comes after `margin`, and control characters other than tabs come out as
 * escapes. A line's end is printed only when more follows, so the last line is left open. */
outcome text_stream_print_lines(const text_stream *part, const char *margin);

#endif
