#include "cli/commands/group/peers.h"

#include "cli/support/progress.h"
#include "cli/support/role.h"
#include "cli/support/store.h"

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

outcome run_member_role(const arguments *args)
{
    pleach *store = NULL;
    pleach_role role;
    outcome result = parse_role(&role, args->words[1]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_member_set_role(store, args->words[0], role));
    pleach_close(store);
    return result;
}

outcome run_member_trust(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_member_trust(store, args->words[0]));
    pleach_close(store);
    return result;
}

outcome run_upgrade(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_upgrade(store));
    pleach_close(store);
    return result;
}
