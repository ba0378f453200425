#include "engine/members/member.h"

#include <utf8proc.h>

static bool may_be_in_name(utf8proc_int32_t code)
{
    utf8proc_category_t category = utf8proc_category(code);
    return code != '@' && category != UTF8PROC_CATEGORY_CC && category != UTF8PROC_CATEGORY_ZS &&
           category != UTF8PROC_CATEGORY_ZL && category != UTF8PROC_CATEGORY_ZP;
}

pleach_status pl_name_check(pl_bytes name)
{
    if (!name.size) return PL_FAIL(PLEACH_EINVAL, "a member's name cannot be empty");
    if (name.size > PLEACH_MAX_NAME_SIZE)
        return PL_FAIL(PLEACH_ELIMIT, "a member's name is over the limit of %d bytes",
                       PLEACH_MAX_NAME_SIZE);
    while (name.size) {
        utf8proc_int32_t code;
        utf8proc_ssize_t width = utf8proc_iterate(name.data, (utf8proc_ssize_t)name.size, &code);
        if (width <= 0 || !may_be_in_name(code))
            return PL_FAIL(PLEACH_EINVAL, "a member's name must be UTF-8 without spaces, '@' or "
                                          "control characters");
        name = pl_bytes_after(name, (size_t)width);
    }
    return PLEACH_OK;
}

pleach_status pl_role_check(pleach_role role)
{
    return pleach_role_name(role) ? PLEACH_OK : PL_FAIL(PLEACH_EINVAL, "the role is unknown");
}

const char *pleach_role_name(pleach_role role)
{
    static const char *const names[] = {
        [PLEACH_READER] = "reader", [PLEACH_WRITER] = "writer", [PLEACH_ADMIN] = "admin"};
    return (size_t)role < PL_COUNT(names) ? names[role] : NULL;
}
