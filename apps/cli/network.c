#include "network.h"

#include "text.h"

#define DEFAULT_PORT "7464"

outcome network_check_options(const arguments *args)
{
    if (args->options[OPTION_LISTEN] && args->options[OPTION_NO_LISTEN])
        return misuse("give --listen or --no-listen, not both");
    return DONE;
}

outcome network_start(pleach_net **out, pleach *store, const arguments *args,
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

    options.listen = "*:" DEFAULT_PORT;
    pleach_status status = pleach_net_start(out, store, &options);
    if (status != PLEACH_EIO) return checked(status);
    note("%s; using a free port instead", pleach_message(status));
    options.listen = "*:0";
    return checked(pleach_net_start(out, store, &options));
}

outcome network_announce(const pleach_net *net)
{
    const char *address = pleach_net_address(net);
    fputs(address ? "listening on " : "not listening, only dialling out", stdout);
    if (address) text_print(stdout, address);
    fputc('\n', stdout);
    return flush_output();
}
