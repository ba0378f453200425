#include "cli/commands/group/create.h"

#include "cli/support/new_store.h"
#include "cli/support/text.h"

static outcome introduce(pleach *store, const arguments *args)
{
    pleach_info *info = NULL;
    if (checked(pleach_info_get(&info, store)) != DONE) return FAILED;
    text_print(stdout, args->directory);
    fputs(" is the store of ", stdout);
    text_print(stdout, info->name);
    size_t members = 0;
    for (size_t i = 0; i < info->member_count; i++)
        members += !info->members[i]->removed;
    if (members > 1)
        printf(", one of %zu members\n", members);
    else
        fputs(", the only member so far\n", stdout);
    pleach_info_free(info);
    return DONE;
}

outcome run_init(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_found(&store, args);
    if (result == DONE) result = introduce(store, args);
    pleach_close(store);
    return result;
}

outcome run_clone(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_clone(&store, args);
    if (result == DONE) result = introduce(store, args);
    pleach_close(store);
    return result;
}

outcome run_join(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_join(&store, args);
    if (result == DONE) result = introduce(store, args);
    pleach_close(store);
    return result;
}
