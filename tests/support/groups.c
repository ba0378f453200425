#include "tests/support/groups.h"

#include <stdio.h>

pleach *found_at_protocol_1(const char *name)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.name = name;
    options.protocol = 1;
    return open_peer(name, &options);
}

pleach *clone_as(pleach *source, const char *name, pleach_role role)
{
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.name = name;
    options.mode = PLEACH_OPEN_TO_JOIN;
    pleach *store = open_peer(name, &options);
    OK(pleach_clone_as(store, source, role, NULL));
    return store;
}

pleach_status exchange(pleach *a, pleach *b)
{
    pleach_link *link;
    OK(pleach_link_open(&link, a, b));
    pleach_status status = pleach_link_exchange(link, NULL);
    pleach_link_close(link);
    return status;
}

pleach_status carry_bundle(pleach *into, pleach *from, bool full)
{
    pleach_bundle_options options = PLEACH_BUNDLE_OPTIONS_INIT;
    options.full = full;
    (void)remove("carried.bundle");
    OK(pleach_bundle_write(NULL, from, "carried.bundle", &options));
    return pleach_bundle_read(NULL, into, "carried.bundle", NULL);
}

void expect_members(pleach *store, const char *members)
{
    char listed[1024] = "";
    size_t size = 0;
    pleach_info *info;
    OK(pleach_info_get(&info, store));
    for (size_t i = 0; i < info->member_count; i++)
        if (info->members[i]->role)
            size +=
                (size_t)snprintf(listed + size, sizeof listed - size, "%s%s:%s", size ? " " : "",
                                 info->members[i]->name, pleach_role_name(info->members[i]->role));
    pleach_info_free(info);
    assert_string_equal(listed, members);
}
