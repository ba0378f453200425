/* The log of a command that runs unattended, on standard error. Its size stays bounded however
 * often something fails. */
#ifndef CLI_JOURNAL_H
#define CLI_JOURNAL_H

#include "cli/support/arguments.h"

typedef enum log_level {
    LEVEL_ERROR,
    LEVEL_WARNING,
    LEVEL_INFO,
    LEVEL_DEBUG
} log_level;

enum {
    JOURNAL_LINE_SIZE = 1024,
    JOURNAL_MAX_REPEATS = 128
};

/* A line that was written lately, and is only counted for a while. */
typedef struct journal_repeat {
    char text[JOURNAL_LINE_SIZE]; /* "" for a free entry. */
    char peer[PLEACH_MAX_NAME_SIZE + 1];
    log_level level;
    uint64_t unwritten;
    int64_t written_at, quiet_ms;
} journal_repeat;

typedef struct journal {
    log_level level;
    bool to_journald;
    journal_repeat repeats[JOURNAL_MAX_REPEATS];
    int64_t paid_until; /* Each line costs time, and the log may run only so far into debt. */
    uint64_t dropped;
} journal;

/* Takes --log-level. `out` starts as zeros. */
outcome journal_open(journal *out, const arguments *args);

/* `now` is any monotonic clock, in milliseconds. */
void journal_write(journal *log, int64_t now, log_level level, const char *text);

/* For a line about `peer` that may come again and again. */
void journal_write_sparingly(journal *log, int64_t now, log_level level, const char *peer,
                             const char *text);

/* Writes the counts that are outstanding for `peer`, and has its next lines count as news. */
void journal_start_afresh(journal *log, int64_t now, const char *peer);

/* Writes all outstanding counts. */
void journal_flush(journal *log, int64_t now);

#endif
