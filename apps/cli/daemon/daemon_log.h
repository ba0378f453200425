/* The log of a command that runs unattended, on standard error. Its size stays bounded however
 * often something fails. */
#ifndef CLI_DAEMON_DAEMON_LOG_H
#define CLI_DAEMON_DAEMON_LOG_H

#include "cli/support/arguments.h"

typedef enum log_level {
    LEVEL_ERROR,
    LEVEL_WARNING,
    LEVEL_INFO,
    LEVEL_DEBUG
} log_level;

enum {
    DAEMON_LOG_LINE_SIZE = 1024,
    DAEMON_LOG_MAX_REPEATS = 128
};

/* A line that was written lately, and is only counted for a while. */
typedef struct daemon_log_repeat {
    char text[DAEMON_LOG_LINE_SIZE]; /* "" for a free entry. */
    char peer[PLEACH_MAX_NAME_SIZE + 1];
    log_level level;
    uint64_t unwritten;
    int64_t written_at, quiet_ms;
} daemon_log_repeat;

typedef struct daemon_log {
    log_level level;
    bool to_journald;
    daemon_log_repeat repeats[DAEMON_LOG_MAX_REPEATS];
    int64_t paid_until; /* Each line costs time, and the log may run only so far into debt. */
    uint64_t dropped;
} daemon_log;

/* Takes --log-level. `out` starts as zeros. */
outcome daemon_log_open(daemon_log *out, const arguments *args);

/* `now` is any monotonic clock, in milliseconds. */
void daemon_log_write(daemon_log *log, int64_t now, log_level level, const char *text);

/* For a line about `peer` that may come again and again. */
void daemon_log_write_sparingly(daemon_log *log, int64_t now, log_level level, const char *peer,
                                const char *text);

/* Writes the counts that are outstanding for `peer`, and has its next lines count as news. */
void daemon_log_start_afresh(daemon_log *log, int64_t now, const char *peer);

/* Writes all outstanding counts. */
void daemon_log_flush(daemon_log *log, int64_t now);

#endif
