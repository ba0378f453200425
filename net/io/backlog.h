/* The connections that wait on libzmq's listening sockets. With no descriptor left to accept one,
 * libzmq tries again without a pause, so they are turned away here instead. */
#ifndef PL_IO_BACKLOG_H
#define PL_IO_BACKLOG_H

#include "net/io/dns.h"
#include "net/io/loop.h"

/* Starts as {0}, and must not move. */
typedef struct pl_backlog {
    int fds[PL_MAX_HOST_ADDRESSES];
    size_t count;
    bool ready; /* A connection may be waiting. */
} pl_backlog;

pleach_status pl_backlog_watch(pl_backlog *backlog, pl_loop *loop, int fd);
void pl_backlog_unwatch(pl_backlog *backlog, pl_loop *loop); /* Before libzmq closes them. */

/* Call it in each turn. Fails, with the cause, if callers cannot be accepted. */
pleach_status pl_backlog_check(pl_backlog *backlog, pl_loop *loop);

#endif
