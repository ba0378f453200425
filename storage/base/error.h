/* How the library reports a failure: a status, and its cause for pleach_message(). */
#ifndef PL_BASE_ERROR_H
#define PL_BASE_ERROR_H

#include <errno.h>
#include <pleach/storage.h>

#define PL_MESSAGE_SIZE 512
#define PL_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* The arguments may include the current message. */
void pl_explain(pleach_status status, const char *format, ...) PL_PRINTF(2);

/* As pl_explain(), with ": " and the text of `error`, an errno value, added. */
void pl_explain_errno(int error, const char *format, ...) PL_PRINTF(2);

static inline pleach_status pl_errno_status(int error)
{
    if (error == ENOMEM) return PLEACH_ENOMEM;
    return error == ENOSPC || error == EDQUOT || error == EFBIG ? PLEACH_EFULL : PLEACH_EIO;
}

/* Records the cause and evaluates to `status`. Macros, so that analysers see the result. */
#define PL_FAIL(status, ...) (pl_explain((status), __VA_ARGS__), (pleach_status)(status))
#define PL_FAIL_ERRNO(error, ...) (pl_explain_errno((error), __VA_ARGS__), pl_errno_status(error))
#define PL_NO_MEMORY() PL_FAIL(PLEACH_ENOMEM, "out of memory")

/* For functions that hold nothing to release. */
#define PL_TRY(call)                                                                               \
    do {                                                                                           \
        pleach_status tried = (call);                                                              \
        if (tried != PLEACH_OK) return tried;                                                      \
    } while (0)

/* A failure kept for later, or for another thread. */
typedef struct pl_failure {
    pleach_status status;
    char message[PL_MESSAGE_SIZE];
} pl_failure;

void pl_failure_keep(pl_failure *failure, pleach_status status);

static inline pleach_status pl_failure_raise(const pl_failure *failure)
{
    if (failure->status != PLEACH_OK) pl_explain(failure->status, "%s", failure->message);
    return failure->status;
}

/* Copies a caller's options, which begin with their size, over the defaults in `options`. */
pleach_status pl_options_read(void *options, size_t size, const void *given);

#endif
