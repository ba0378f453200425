#include "cli/commands/group/peers.h"

#include "cli/support/progress.h"
#include "cli/support/store.h"

#include <limits.h>
#include <stdio.h>

outcome run_pull(const arguments *args)
{
    pleach *store = NULL, *source = NULL;
    progress_meter meter;
    outcome result = progress_start(&meter, args);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = store_open_source(&source, args->words[0]);
    if (result == DONE) result = checked(pleach_pull(store, source, &meter.options));
    progress_end(&meter);
    pleach_close(source);
    pleach_close(store);
    return result;
}

static outcome print_ticket(pleach *store, const pleach_invite_options *options)
{
    char *ticket = NULL;
    pleach_status status = pleach_invite(&ticket, store, options);
    outcome result = checked(status);
    if (status == PLEACH_ENOTFOUND) fail_advising("start `pleach serve`, or give --address");
    if (result == DONE) puts(ticket);
    pleach_free(ticket);
    return result;
}

outcome run_invite(const arguments *args)
{
    pleach *store = NULL;
    int64_t seconds;
    outcome result = option_count(&seconds, args, OPTION_VALID, INT_MAX);
    pleach_invite_options options = PLEACH_INVITE_OPTIONS_INIT;
    options.address = args->options[OPTION_ADDRESS];
    options.valid_seconds = (unsigned)seconds;
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = print_ticket(store, &options);
    pleach_close(store);
    return result;
}

outcome run_peer_forget(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_peer_forget(store, args->words[0]));
    pleach_close(store);
    return result;
}

outcome run_member_remove(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_member_remove(store, args->words[0]));
    pleach_close(store);
    return result;
}
