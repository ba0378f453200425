#include "store.h"

static pleach_status open_existing(pleach **out, const char *directory, bool buffered)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.mode = PLEACH_OPEN_EXISTING;
    options.buffered = buffered;
    return pleach_open(out, directory, &options);
}

static outcome checked_opening(pleach_status status)
{
    outcome result = checked(status);
    if (status != PLEACH_ENOTFOUND) return result;
    return fail_advising("make one with `pleach init` or `pleach join`, or name one with -C");
}

outcome store_open(pleach **out, const arguments *args)
{
    return checked_opening(open_existing(out, args->directory, false));
}

outcome store_open_buffered(pleach **out, const arguments *args)
{
    return checked_opening(open_existing(out, args->directory, true));
}

outcome store_open_source(pleach **out, const char *directory)
{
    return checked(open_existing(out, directory, false));
}
