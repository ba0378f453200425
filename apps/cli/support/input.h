/* Text from a file or a pipe, turned into UTF-8 as it arrives. */
#ifndef CLI_SUPPORT_INPUT_H
#define CLI_SUPPORT_INPUT_H

#include "cli/support/report.h"

/* Bytes of UTF-8 in one line, or in an input that is taken whole. */
#define MAX_INPUT_SIZE PLEACH_MAX_VALUE_SIZE

typedef struct input input;

typedef struct span {
    const char *data;
    size_t size;
} span;

/* "-" is standard input. */
outcome input_open(input **out, const char *file);
void input_close(input *in);

/* Whether input_read() would return without waiting. */
bool input_is_ready(const input *in);

/* Wait for more input. A fault in the encoding is reported by the call after the one that met it,
 * so that the lines before it can be taken first. */
outcome input_read(input *in);
bool input_has_ended(const input *in);

/* The next whole line that has been read and is not blank, borrowed until input_read(). */
bool input_take_line(span *line, input *in);

/* The number of the line taken last, from 1. */
size_t input_line_number(const input *in);

/* Read to the end, and borrow it all, with its own line ends. */
outcome input_take_text(span *text, input *in);

/* The same, but a blank input is a failure. */
outcome input_take_all(span *text, input *in);

#endif
