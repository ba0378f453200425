#include "cli/daemon/network.h"

#include "cli/daemon/port.h"
#include "cli/support/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_PORT 7464

outcome network_check_options(const arguments *args)
{
    if (args->options[OPTION_LISTEN] && args->options[OPTION_NO_LISTEN])
        return misuse("give --listen or --no-listen, not both");
    return DONE;
}

static pleach_status listen_on(pleach_net **out, pleach *store, pleach_net_options options,
                               unsigned port)
{
    char address[sizeof "*:" + 10];
    snprintf(address, sizeof address, "*:%u", port);
    options.listen = address;
    return pleach_net_start(out, store, &options);
}

static bool is_served(pleach *store)
{
    pleach_info *info;
    bool is_online = false;
    if (pleach_info_get(&info, store) != PLEACH_OK) return false;
    for (size_t i = 0; i < info->member_count; i++)
        is_online |= info->members[i]->self && info->members[i]->online;
    pleach_info_free(info);
    return is_online;
}

static void keep_port(const pleach_net *net, const char *directory)
{
    const char *colon = strrchr(pleach_net_address(net), ':');
    if (colon && !port_keep(directory, (unsigned)strtoul(colon + 1, NULL, 10)))
        note("cannot record the port in %s, so it may change at the next start: %s", directory,
             strerror(errno));
}

/* Peers remember the port, so once a store has one, no other will do. */
static outcome listen_on_own_port(pleach_net **out, pleach *store,
                                  const pleach_net_options *options, const char *directory,
                                  bool may_be_second)
{
    unsigned port;
    if (!port_recall(&port, directory))
        return fail("cannot read %s: %s", directory, strerror(errno));
    bool is_second = is_served(store);
    pleach_status status = listen_on(out, store, *options, port ? port : DEFAULT_PORT);
    bool is_taken = status == PLEACH_EIO && strstr(pleach_message(status), strerror(EADDRINUSE));
    if (is_taken && port && !(is_second && may_be_second)) {
        (void)checked(status);
        if (is_second) return fail_advising("this store has a running peer already");
        return fail_advising(
            "peers know this store at that port: free it, give --listen, or delete "
            "%s/" PORT_FILE "%u to choose anew",
            directory, port);
    }
    if (is_taken) {
        note("%s; using a free port instead", pleach_message(status));
        status = listen_on(out, store, *options, 0);
    }
    if (status == PLEACH_OK && !port && !(is_taken && is_second)) keep_port(*out, directory);
    return checked(status);
}

outcome network_start(pleach_net **out, pleach *store, const arguments *args, bool may_be_second,
                      pleach_net_event_fn on_event, void *context)
{
    pleach_net_options options = PLEACH_NET_OPTIONS_INIT;
    options.listen = args->options[OPTION_LISTEN];
    options.peers = args->peers;
    options.discover = args->options[OPTION_DISCOVER] != NULL;
    options.manual = true;
    options.on_event = on_event;
    options.context = context;
    if (options.listen || args->options[OPTION_NO_LISTEN])
        return checked(pleach_net_start(out, store, &options));
    return listen_on_own_port(out, store, &options, args->directory, may_be_second);
}

outcome network_announce(const pleach_net *net)
{
    const char *address = pleach_net_address(net);
    fputs(address ? "listening on " : "not listening, only dialling out", stdout);
    if (address) text_print(stdout, address);
    fputc('\n', stdout);
    return flush_output();
}
