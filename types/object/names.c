#include "storage/base/bytes.h"

#include <pleach/types.h>

const char *pleach_type_name(pleach_type type)
{
    static const char *const names[] = {
        [PLEACH_MAP] = "map",           [PLEACH_COUNTER] = "counter", [PLEACH_FLAG] = "flag",
        [PLEACH_REGISTER] = "register", [PLEACH_SET] = "set",         [PLEACH_LOG] = "log",
        [PLEACH_QUEUE] = "queue",       [PLEACH_CUSTOM] = "custom",   [PLEACH_TEXT] = "text",
        [PLEACH_LIST] = "list",
    };
    if (type == PLEACH_UNKNOWN) return "unknown";
    return (unsigned)type < PL_COUNT(names) ? names[type] : NULL;
}
