#include "cli/commands/group/serve.h"

#include "cli/daemon/network.h"
#include "cli/daemon/peer_log.h"
#include "cli/support/loop.h"
#include "cli/support/store.h"

#include <signal.h>

static outcome do_network_work(void *net)
{
    return checked(pleach_net_poll(net, 0));
}

static outcome serve(peer_log *log, const arguments *args)
{
    pleach_net *net = NULL;
    outcome result = store_open(&log->store, args);
    if (result == DONE) result = network_start(&net, log->store, args, false, peer_log_event, log);
    if (result == DONE) result = network_announce(net);
    if (result == DONE) result = peer_log_start(log, args->directory);
    if (result == DONE) result = loop_run(pleach_net_fd(net), do_network_work, net);
    pleach_net_stop(net);
    pleach_close(log->store);
    return result;
}

outcome run_serve(const arguments *args)
{
    peer_log *log = NULL;
    if (network_check_options(args) != DONE) return MISUSED;

    signal(SIGPIPE, SIG_IGN); /* Syncing goes on when the reader of the log has gone. */
    loop_hold_signals();
    outcome result = peer_log_new(&log, args);
    if (result == DONE) result = serve(log, args);
    peer_log_end(log, result);
    return result;
}
