#include "cli/support/loop.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

static sigset_t stop_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    return signals;
}

void loop_hold_signals(void)
{
    sigset_t signals = stop_signals();
    sigprocmask(SIG_BLOCK, &signals, NULL);
}

outcome loop_run(int fd, outcome (*work)(void *context), void *context)
{
    sigset_t signals = stop_signals();
    int stop = signalfd(-1, &signals, SFD_CLOEXEC);
    if (stop < 0) return fail("cannot wait for signals: %s", strerror(errno));

    struct pollfd waits[] = {{.fd = stop, .events = POLLIN}, {.fd = fd, .events = POLLIN}};
    outcome result = DONE;
    while (result == DONE && !waits[0].revents) {
        if (poll(waits, 2, -1) < 0 && errno != EINTR)
            result = fail("cannot wait for events: %s", strerror(errno));
        else if (waits[1].revents)
            result = work(context);
    }
    close(stop);
    return result;
}
