/* pleach serve: a headless peer. */
#include "commands.h"
#include "loop.h"
#include "store.h"
#include "text.h"

#include <signal.h>
#include <string.h>
#include <time.h>

#define DEFAULT_PORT "7464"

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

static outcome start_network(pleach_net **out, pleach *store, const arguments *args)
{
    pleach_net_options options = PLEACH_NET_OPTIONS_INIT;
    options.listen = args->options[OPTION_LISTEN];
    options.peers = args->peers;
    options.manual = true;
    options.on_event = log_event;
    if (options.listen || args->options[OPTION_NO_LISTEN])
        return checked(pleach_net_start(out, store, &options));

    options.listen = "*:" DEFAULT_PORT;
    pleach_status status = pleach_net_start(out, store, &options);
    if (status != PLEACH_EIO) return checked(status);
    note("%s; using a free port instead", pleach_message(status));
    options.listen = "*:0";
    return checked(pleach_net_start(out, store, &options));
}

static outcome announce(const pleach_net *net)
{
    const char *address = pleach_net_address(net);
    fputs(address ? "listening on " : "not listening, only dialling out", stdout);
    if (address) text_print(stdout, address);
    fputc('\n', stdout);
    return flush_output();
}

static outcome do_network_work(void *net)
{
    return checked(pleach_net_poll(net, 0));
}

outcome run_serve(const arguments *args)
{
    pleach *store = NULL;
    pleach_net *net = NULL;
    if (args->options[OPTION_LISTEN] && args->options[OPTION_NO_LISTEN])
        return misuse("give --listen or --no-listen, not both");

    signal(SIGPIPE, SIG_IGN); /* Syncing goes on when the reader of the log has gone. */
    loop_hold_signals();
    outcome result = store_open(&store, args);
    if (result == DONE) result = start_network(&net, store, args);
    if (result == DONE) result = announce(net);
    if (result == DONE) result = loop_run(pleach_net_fd(net), do_network_work, net);
    pleach_net_stop(net);
    pleach_close(store);
    return result;
}
