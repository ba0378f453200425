/* A line on standard error that follows a long transfer, if that is a terminal. */
#ifndef CLI_SUPPORT_PROGRESS_H
#define CLI_SUPPORT_PROGRESS_H

#include "cli/support/arguments.h"

typedef struct progress_meter {
    pleach_sync_options options; /* To pass to the library. They point back at the meter. */
    int64_t next_draw_ms;
    bool on_terminal, drawn;
    bool healed; /* These two as in pleach_progress. */
    char kept[PLEACH_MAX_NAME_SIZE + 1];
} progress_meter;

/* Also takes --timeout into the options. */
outcome progress_start(progress_meter *meter, const arguments *args);

/* Erase the line, and tell of a healing. */
void progress_end(progress_meter *meter);

enum {
    SIZE_TEXT_SIZE = 16
};

/* Such as "1.5 MiB". Returns `text`. */
const char *format_size(char text[SIZE_TEXT_SIZE], uint64_t bytes);

#endif
