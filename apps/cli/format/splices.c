#include "cli/format/splices.h"

#include "cli/support/text.h"

#include <inttypes.h>

static bool print_plain(const pleach_splice *splice, void *context)
{
    (void)context;
    printf(" @%" PRIu64, splice->at);
    if (splice->remove > 0) printf(" -%" PRIu64, splice->remove);
    if (splice->size > 0) {
        fputs(" +", stdout);
        text_print_quoted(stdout, splice->text, splice->size);
    }
    return !ferror(stdout);
}

static bool print_as_json(const pleach_splice *splice, void *context)
{
    const char **comma = context;
    printf("%s{\"at\":%" PRIu64 ",\"delete\":%" PRIu64 ",\"insert\":", *comma, splice->at,
           splice->remove);
    text_print_quoted(stdout, splice->text, splice->size);
    fputc('}', stdout);
    *comma = ",";
    return !ferror(stdout);
}

outcome print_splices(const object_change *change, pleach_unit unit, bool as_json)
{
    const char *comma = "";
    if (as_json) fputs(",\"splices\":[", stdout);
    outcome result = checked(pleach_text_changes(change->before, change->after, change->path, unit,
                                                 as_json ? print_as_json : print_plain, &comma));
    if (as_json && result == DONE) fputc(']', stdout);
    return result;
}
