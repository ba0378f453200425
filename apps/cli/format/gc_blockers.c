#include "cli/format/gc_blockers.h"

#include "cli/support/text.h"
#include "cli/support/timestamp.h"

static const char *reason(const pleach_member *holder)
{
    if (holder->self)
        return "it has a branch (see `pleach branch`), or else waits for the store that it is a "
               "copy of";
    return holder->removed ? "not every member has heard of its removal, or it may still appeal"
                           : "it lacks those commits, or has a branch that does";
}

void print_gc_blockers(const pleach_info *info, const char *indent)
{
    for (size_t i = 0; i < info->member_count; i++) {
        const pleach_member *member = info->members[i];
        if (!member->holds_since) continue;
        printf("%sheld by ", indent);
        text_print(stdout, member->name);
        fputs(" since ", stdout);
        print_time_local(member->holds_since);
        printf(": %s\n", reason(member));
    }
}

void print_gc_blockers_fields(const pleach_info *info)
{
    fputs("\"held_by\":[", stdout);
    for (size_t i = 0, listed = 0; i < info->member_count; i++) {
        if (!info->members[i]->holds_since) continue;
        if (listed++ > 0) fputc(',', stdout);
        text_print_json(stdout, info->members[i]->name);
    }
    fputs("],\"holders\":[", stdout);
    for (size_t i = 0, listed = 0; i < info->member_count; i++) {
        const pleach_member *member = info->members[i];
        if (!member->holds_since) continue;
        fputs(listed++ > 0 ? ",{\"name\":" : "{\"name\":", stdout);
        text_print_json(stdout, member->name);
        fputs(",\"since\":", stdout);
        print_time_json(member->holds_since);
        printf(",\"removed\":%s}", member->removed ? "true" : "false");
    }
    fputc(']', stdout);
}
