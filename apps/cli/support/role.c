#include "cli/support/role.h"

#include <string.h>

outcome parse_role(pleach_role *out, const char *text)
{
    for (*out = PLEACH_ADMIN; text && strcmp(text, pleach_role_name(*out)) != 0; (*out)--)
        if (*out == PLEACH_READER)
            return misuse("a role is reader, writer or admin, not '%s'", text);
    return DONE;
}
