#include "cli/support/store.h"

#include "cli/support/plugins.h"

static pleach_status open_existing(pleach **out, const char *directory, const char *branch,
                                   bool buffered)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = PLEACH_OPEN_EXISTING;
    options.branch = branch;
    options.buffered = buffered;
    return pleach_open(out, directory, &options);
}

static bool store_exists(const char *directory)
{
    pleach *store = NULL;
    pleach_status status = open_existing(&store, directory, NULL, false);
    pleach_close(store);
    return status != PLEACH_ENOTFOUND;
}

static outcome open_chosen(pleach **out, const arguments *args, bool buffered)
{
    pleach_status status = open_existing(out, args->directory, args->branch, buffered);
    if (checked(status) == DONE) return plugins_load(*out, args);
    if (status != PLEACH_ENOTFOUND) return FAILED;
    if (args->branch && store_exists(args->directory))
        return fail_advising(
            "make it with `pleach -b main branch create %s`; a tag is read with --at",
            args->branch);
    return fail_advising("make one with `pleach init` or `pleach join`, or name one with -C");
}

outcome store_open(pleach **out, const arguments *args)
{
    return open_chosen(out, args, false);
}

outcome store_open_to_read(pleach **out, const arguments *args)
{
    bool has_joined = false;
    outcome result = store_open(out, args);
    if (result == DONE) result = checked(pleach_has_joined(&has_joined, *out));
    if (result == DONE && !has_joined)
        note("this device has not finished joining its group, so the store is still empty: run "
             "the same `join` or `clone` again");
    return result;
}

outcome store_open_buffered(pleach **out, const arguments *args)
{
    return open_chosen(out, args, true);
}

outcome store_open_source(pleach **out, const char *directory)
{
    return checked(open_existing(out, directory, NULL, false));
}
