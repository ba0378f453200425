#include "cli/format/unit.h"

#include <string.h>

bool unit_find(pleach_unit *out, const char *name)
{
    static const char *const names[] = {
        [PLEACH_CODE_POINTS] = "code-points", [PLEACH_UTF8] = "utf8", [PLEACH_UTF16] = "utf16"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (strcmp(names[i], name) != 0) continue;
        *out = (pleach_unit)i;
        return true;
    }
    return false;
}

outcome option_unit(pleach_unit *out, const arguments *args)
{
    const char *name = args->options[OPTION_UNIT];
    *out = PLEACH_CODE_POINTS;
    if (!name || unit_find(out, name)) return DONE;
    return misuse("--unit must be " UNIT_NAMES ", not '%s'", name);
}
