/* How a command ends, and what it says on standard error. */
#ifndef CLI_SUPPORT_REPORT_H
#define CLI_SUPPORT_REPORT_H

#include <pleach.h>

#define PRINTF_LIKE __attribute__((format(printf, 1, 2)))

/* These are the exit codes. */
typedef enum outcome {
    DONE = 0,
    FAILED = 1,
    MISUSED = 2
} outcome;

/* These record the cause, which main() prints once everything is released. */
PRINTF_LIKE outcome fail(const char *format, ...);
PRINTF_LIKE outcome misuse(const char *format, ...);
outcome fail_no_memory(void);

/* DONE for PLEACH_OK; otherwise fails with the library's message. */
outcome checked(pleach_status status);

/* Put "WHERE: " before the recorded cause. Returns FAILED. */
PRINTF_LIKE outcome fail_at(const char *format, ...);

/* Put "; ADVICE" after the recorded cause. Returns FAILED. */
PRINTF_LIKE outcome fail_advising(const char *format, ...);

/* The recorded cause, for a command that reports it and goes on. */
const char *failure_cause(void);

void print_failure(void);

/* One line on standard error, now. */
PRINTF_LIKE void note(const char *format, ...);

/* Fails if anything written to standard output so far was lost. */
outcome flush_output(void);

#endif
