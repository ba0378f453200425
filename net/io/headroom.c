#include "net/io/headroom.h"

#include "storage/base/thread.h"

#include <assert.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#define MEMORY_MARGIN ((size_t)2 << 20)
#define EXIT_POLL_US 50
#define MOST_EXIT_POLLS 10000

pleach_status pl_headroom_descriptors(size_t count, const char *what)
{
    int taken[PL_MOST_HEADROOM];
    size_t held = 0;
    assert(count <= PL_MOST_HEADROOM);
    while (held < count && (taken[held] = eventfd(0, EFD_CLOEXEC)) >= 0)
        held++;
    pleach_status status = held < count ? PL_FAIL_ERRNO(errno, "%s", what) : PLEACH_OK;
    while (held)
        (void)close(taken[--held]);
    return status;
}

typedef struct trial_thread {
    pthread_t thread;
    pid_t id;
    pthread_mutex_t *all_started;
} trial_thread;

static void *wait_for_the_others(void *context)
{
    trial_thread *self = context;
    self->id = gettid();
    (void)pthread_mutex_lock(self->all_started);
    (void)pthread_mutex_unlock(self->all_started);
    return NULL;
}

/* A thread counts against the limits for a moment after it is joined. */
static void await_exit(const trial_thread *trial)
{
    (void)pthread_join(trial->thread, NULL);
    for (int i = 0; i < MOST_EXIT_POLLS && tgkill(getpid(), trial->id, 0) == 0; i++)
        (void)usleep(EXIT_POLL_US);
}

pleach_status pl_headroom_threads(size_t count, const char *what)
{
    pthread_mutex_t all_started = PTHREAD_MUTEX_INITIALIZER;
    trial_thread trials[PL_MOST_HEADROOM];
    pleach_status status = PLEACH_OK;
    size_t started = 0;
    assert(count <= PL_MOST_HEADROOM);
    (void)pthread_mutex_lock(&all_started);
    while (started < count && status == PLEACH_OK) {
        trial_thread *trial = &trials[started];
        trial->all_started = &all_started;
        status = pl_thread_start(&trial->thread, wait_for_the_others, trial);
        started += status == PLEACH_OK;
    }
    /* Their stacks are memory too, so what is left counts while they run. */
    status = status == PLEACH_OK ? pl_headroom_memory(0, what)
                                 : PL_FAIL(status, "%s: %s", what, pleach_message(status));
    (void)pthread_mutex_unlock(&all_started);
    while (started)
        await_exit(&trials[--started]);
    (void)pthread_mutex_destroy(&all_started);
    return status;
}

/* Not malloc(), which may answer from an arena that libzmq's threads do not use. */
pleach_status pl_headroom_memory(size_t size, const char *what)
{
    size += MEMORY_MARGIN;
    void *taken = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (taken == MAP_FAILED) return PL_FAIL(PLEACH_ENOMEM, "%s: out of memory", what);
    (void)munmap(taken, size);
    return PLEACH_OK;
}
