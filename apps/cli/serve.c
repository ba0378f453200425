/* pleach serve: a headless peer. */
#include "commands.h"
#include "loop.h"
#include "network.h"
#include "store.h"

#include <signal.h>
#include <string.h>
#include <time.h>

static const char *event_name(pleach_net_event_kind kind)
{
    switch (kind) {
    case PLEACH_NET_CONNECTED:
        return "connected to";
    case PLEACH_NET_DISCONNECTED:
        return "disconnected from";
    case PLEACH_NET_FAILED:
        return "could not connect to";
    case PLEACH_NET_REFUSED:
        return "refused";
    case PLEACH_NET_JOINED:
        return "admitted";
    case PLEACH_NET_SYNCED:
        return "in sync with";
    }
    return "heard from";
}

static void log_event(const pleach_net_event *event, void *context)
{
    char when[32] = "";
    struct tm utc;
    time_t now = time(NULL);
    bool has_cause = event->status != PLEACH_OK;
    (void)context;
    if (gmtime_r(&now, &utc)) strftime(when, sizeof when, "%Y-%m-%dT%H:%M:%SZ", &utc);
    if (event->kind == PLEACH_NET_FAILED && strstr(event->message, event->address)) {
        note("%s %s", when, event->message); /* It names the peer already. */
        return;
    }
    note("%s %s %s%s%s%s%s", when, event_name(event->kind),
         event->peer[0] ? event->peer : "a caller", event->address[0] ? " at " : "", event->address,
         has_cause ? ": " : "", has_cause ? event->message : "");
}

static outcome do_network_work(void *net)
{
    return checked(pleach_net_poll(net, 0));
}

outcome run_serve(const arguments *args)
{
    pleach *store = NULL;
    pleach_net *net = NULL;
    if (network_check_options(args) != DONE) return MISUSED;

    signal(SIGPIPE, SIG_IGN); /* Syncing goes on when the reader of the log has gone. */
    loop_hold_signals();
    outcome result = store_open(&store, args);
    if (result == DONE) result = network_start(&net, store, args, log_event, NULL);
    if (result == DONE) result = network_announce(net);
    if (result == DONE) result = loop_run(pleach_net_fd(net), do_network_work, net);
    pleach_net_stop(net);
    pleach_close(store);
    return result;
}
