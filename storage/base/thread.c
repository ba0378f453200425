#include "storage/base/thread.h"

#include "storage/base/process.h"

#include <signal.h>
#include <sys/eventfd.h>

pleach_status pl_thread_start(pthread_t *out, void *(*run)(void *), void *context)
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

pleach_status pl_eventfd_open(int *out)
{
    pl_reserve_standard_descriptors();
    *out = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return *out >= 0 ? PLEACH_OK : PL_FAIL_ERRNO(errno, "cannot make an event descriptor");
}

void pl_eventfd_raise(int fd)
{
    (void)eventfd_write(fd, 1);
}

void pl_eventfd_clear(int fd)
{
    eventfd_t count;
    (void)eventfd_read(fd, &count);
}
