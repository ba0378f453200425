#include "net/io/backlog.h"

#include "net/io/headroom.h"
#include "storage/base/thread.h"

#include <fcntl.h>
#include <linux/close_range.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#define RECHECK_MS 10
#define MOST_REFUSED_PER_TURN 1024

pleach_status pl_backlog_watch(pl_backlog *backlog, pl_loop *loop, int fd)
{
    /* Or whichever came second to a connection, libzmq or this, would wait for the next. */
    if (fcntl(fd, F_SETFL, O_NONBLOCK) != 0) return PL_FAIL_ERRNO(errno, "cannot listen");
    PL_TRY(pl_loop_watch_edges(loop, fd, &backlog->ready));
    backlog->fds[backlog->count++] = fd;
    return PLEACH_OK;
}

void pl_backlog_unwatch(pl_backlog *backlog, pl_loop *loop)
{
    while (backlog->count)
        pl_loop_unwatch(loop, backlog->fds[--backlog->count]);
}

/* Refusing a connection takes a descriptor too, and libzmq or the host would take a spare one as
 * soon as it was freed. So this thread has a table of its own, with only the listening socket. */
static void *refuse_waiting(void *context)
{
    int listening = *(const int *)context;
    if (syscall(SYS_close_range, listening + 1, ~0U, CLOSE_RANGE_UNSHARE) != 0) return NULL;
    (void)syscall(SYS_close_range, 0, listening - 1, 0);
    for (int i = 0, fd; i < MOST_REFUSED_PER_TURN; i++) {
        if ((fd = accept4(listening, NULL, NULL, SOCK_CLOEXEC)) < 0) break;
        (void)close(fd);
    }
    return NULL;
}

pleach_status pl_backlog_check(pl_backlog *backlog, pl_loop *loop)
{
    pl_failure failure = {0};
    if (!backlog->ready) return PLEACH_OK;
    backlog->ready = false;
    for (size_t i = 0; i < backlog->count; i++) {
        pthread_t thread;
        if (poll(&(struct pollfd){backlog->fds[i], POLLIN, 0}, 1, 0) == 0) continue;
        backlog->ready = true;
        pl_loop_turn_at(loop, loop->now + RECHECK_MS);
        pleach_status status = pl_headroom_descriptors(1, "cannot accept connections");
        if (status == PLEACH_OK) continue;
        pl_failure_keep(&failure, status);
        if (pl_thread_start(&thread, refuse_waiting, &backlog->fds[i]) == PLEACH_OK)
            (void)pthread_join(thread, NULL);
    }
    return pl_failure_raise(&failure);
}
