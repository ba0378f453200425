#ifndef PL_IO_THREAD_H
#define PL_IO_THREAD_H

#include "storage/base/error.h"

#include <pthread.h>
#include <signal.h>

/* Starts a thread with every signal blocked: they are the application's to handle. */
static inline pleach_status pl_net_thread_start(pthread_t *out, void *(*run)(void *), void *context)
{
    sigset_t all, before;
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(out, NULL, run, context);
    (void)pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error == EAGAIN)
        return PL_FAIL(PLEACH_EIO, "cannot start a thread: too many threads, or out of memory");
    return error ? PL_FAIL_ERRNO(error, "cannot start a thread") : PLEACH_OK;
}

#endif
