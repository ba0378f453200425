#include "cli/support/report.h"

#include "cli/support/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    MESSAGE_SIZE = 1024
};

/* Room for a message, a place and advice. */
static char cause[3 * MESSAGE_SIZE];

#define FORMAT_MESSAGE(message, format)                                                            \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(message, MESSAGE_SIZE, format, arguments);                                       \
        va_end(arguments);                                                                         \
    } while (0)

static void append_to_cause(const char *text)
{
    size_t used = strlen(cause), size = strnlen(text, sizeof cause - used - 1);
    memcpy(cause + used, text, size);
    cause[used + size] = '\0';
}

outcome fail(const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    return FAILED;
}

outcome misuse(const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    return MISUSED;
}

outcome fail_no_memory(void)
{
    return fail("out of memory");
}

outcome checked(pleach_status status)
{
    if (status == PLEACH_OK) return DONE;
    const char *message = pleach_message(status);
    fail("%s", message);
    if (status == PLEACH_EMERGE && strstr(message, "is not registered"))
        fail_advising("load its code with --plugin FILE.so");
    return FAILED;
}

outcome fail_at(const char *format, ...)
{
    char inner[sizeof cause];
    memcpy(inner, cause, sizeof cause);
    FORMAT_MESSAGE(cause, format);
    append_to_cause(": ");
    append_to_cause(inner);
    return FAILED;
}

outcome fail_advising(const char *format, ...)
{
    char advice[MESSAGE_SIZE];
    FORMAT_MESSAGE(advice, format);
    append_to_cause("; ");
    append_to_cause(advice);
    return FAILED;
}

const char *failure_cause(void)
{
    return cause;
}

void print_failure(void)
{
    fputs("pleach: ", stderr);
    text_print(stderr, cause);
    fputc('\n', stderr);
}

void note(const char *format, ...)
{
    char message[MESSAGE_SIZE];
    FORMAT_MESSAGE(message, format);
    text_print(stderr, message);
    fputc('\n', stderr);
}

outcome flush_output(void)
{
    if (fflush(stdout) == 0 && !ferror(stdout)) return DONE;
    return fail("cannot write to standard output: %s", strerror(errno));
}
