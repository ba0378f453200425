#include "storage/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

static _Thread_local pl_failure latest;

/* Messages quote users' text, which must not reach a terminal as control codes. */
static void replace_unprintable(char *text)
{
    size_t size = strlen(text);
    for (size_t at = 0; at < size;) {
        utf8proc_int32_t code;
        utf8proc_ssize_t width =
            utf8proc_iterate((const uint8_t *)text + at, (utf8proc_ssize_t)(size - at), &code);
        size_t step = width > 0 ? (size_t)width : 1;
        if (width <= 0 || utf8proc_category(code) == UTF8PROC_CATEGORY_CC)
            memset(text + at, '?', step);
        at += step;
    }
}

static void record(pleach_status status, char message[PL_MESSAGE_SIZE])
{
    replace_unprintable(message);
    latest.status = status;
    memcpy(latest.message, message, strlen(message) + 1);
}

void pl_explain(pleach_status status, const char *format, ...)
{
    char message[PL_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    record(status, message);
}

void pl_explain_errno(int error, const char *format, ...)
{
    char what[PL_MESSAGE_SIZE - 128], reason[96];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    pl_explain(pl_errno_status(error), "%s: %s", what, strerror_r(error, reason, sizeof reason));
    errno = error;
}

void pl_failure_keep(pl_failure *failure, pleach_status status)
{
    failure->status = status;
    (void)snprintf(failure->message, sizeof failure->message, "%s", pleach_message(status));
}

pleach_status pl_options_read(void *options, size_t size, const void *given)
{
    size_t given_size;
    if (!given) return PLEACH_OK;
    memcpy(&given_size, given, sizeof given_size);
    if (given_size < sizeof given_size)
        return PL_FAIL(PLEACH_EINVAL, "options must start from their _INIT macro");
    if (given_size > size)
        return PL_FAIL(PLEACH_EVERSION, "the options are of a newer Pleach than " PLEACH_VERSION);
    memcpy(options, given, given_size);
    return PLEACH_OK;
}

const char *pleach_message(pleach_status status)
{
    static const char *const general[] = {
        [PLEACH_OK] = "no error",
        [PLEACH_EINVAL] = "invalid argument",
        [PLEACH_ENOTFOUND] = "not found",
        [PLEACH_EEXISTS] = "exists already",
        [PLEACH_ETYPE] = "the path holds another type",
        [PLEACH_ELIMIT] = "beyond a limit",
        [PLEACH_ENOMEM] = "out of memory",
        [PLEACH_EIO] = "input or output failed",
        [PLEACH_EFULL] = "the disk is full",
        [PLEACH_ECORRUPT] = "the store is damaged",
        [PLEACH_EVERSION] = "made by a newer Pleach",
        [PLEACH_EBUSY] = "busy",
        [PLEACH_EREFUSED] = "refused",
        [PLEACH_EUNREACHABLE] = "the peer cannot be reached",
        [PLEACH_EPROTOCOL] = "the peer broke the protocol",
        [PLEACH_EDIVERGED] = "a peer with the same commits has another state",
        [PLEACH_ECANCELLED] = "cancelled",
        [PLEACH_ECOLLECTED] = "the history has been collected",
        [PLEACH_EMERGE] = "a user-defined type cannot be merged",
    };
    if (status != PLEACH_OK && status == latest.status) return latest.message;
    return (size_t)status < sizeof general / sizeof *general ? general[status] : "unknown error";
}

const char *pleach_version(void)
{
    return PLEACH_VERSION;
}

void pleach_free(void *string)
{
    free(string);
}
