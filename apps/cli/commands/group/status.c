#include "cli/commands/group/status.h"

#include "cli/format/gc_blockers.h"
#include "cli/format/member_table.h"
#include "cli/support/progress.h"
#include "cli/support/store.h"
#include "cli/support/text.h"

#include <inttypes.h>

static void print_hex_string(const uint8_t *bytes, size_t size)
{
    fputc('"', stdout);
    text_print_hex(stdout, bytes, size);
    fputc('"', stdout);
}

static bool was_removed(const pleach_info *info)
{
    for (size_t i = 0; i < info->member_count; i++)
        if (info->members[i]->self) return info->members[i]->removed;
    return false;
}

static size_t count_members(const pleach_info *info)
{
    size_t count = 0;
    for (size_t i = 0; i < info->member_count; i++)
        count += !info->members[i]->removed;
    return count;
}

static void print_status_json(const pleach_info *info)
{
    fputs("{\"name\":", stdout);
    text_print_json(stdout, info->name);
    printf(",\"removed\":%s,\"branch\":", was_removed(info) ? "true" : "false");
    text_print_json(stdout, info->branch ? info->branch : "main");
    fputs(",\"group\":", stdout);
    print_hex_string(info->group, sizeof info->group);
    fputs(",\"state\":", stdout);
    print_hex_string(info->state, sizeof info->state);
    printf(",\"commits\":%" PRIu64 ",\"used_bytes\":%" PRIu64 ",\"file_bytes\":%" PRIu64,
           info->commits, info->used_bytes, info->file_bytes);
    printf(",\"collected\":%" PRIu64 ",\"keeps_history\":%s", info->collected,
           info->keeps_history ? "true" : "false");
    printf(",\"history_days\":%u,\"protocol\":%u", info->history_days, info->protocol);
    fputs(",\"heads\":[", stdout);
    for (size_t i = 0; i < info->head_count; i++) {
        if (i > 0) fputc(',', stdout);
        print_hex_string(info->heads[i].hash, sizeof info->heads[i].hash);
    }
    fputs("],\"members\":", stdout);
    print_members_json(info);
    fputc(',', stdout);
    print_gc_blockers_fields(info);
    fputc('}', stdout);
}

static void print_status(const pleach_info *info, const char *directory)
{
    char used[SIZE_TEXT_SIZE], file[SIZE_TEXT_SIZE];
    fputs("store    ", stdout);
    text_print(stdout, directory);
    fputs("\ndevice   ", stdout);
    text_print(stdout, info->name);
    if (was_removed(info))
        fputs(" (removed from the group; `join` or `clone` brings it back)", stdout);
    fputs("\nbranch   ", stdout);
    text_print(stdout, info->branch ? info->branch : "main");
    fputs("\ngroup    ", stdout);
    text_print_hex(stdout, info->group, sizeof info->group);
    if (info->protocol < 2) fputs(" (protocol 1: see `pleach upgrade`)", stdout);
    fputs("\nstate    ", stdout);
    text_print_hex(stdout, info->state, sizeof info->state);
    printf("\ncommits  %" PRIu64 "\nhistory  keeps ", info->commits);
    if (info->history_days)
        printf("%ud", info->history_days);
    else
        fputs(info->keeps_history ? "all" : "recent", stdout);
    printf("; %" PRIu64 " collected\n", info->collected);
    print_gc_blockers(info, "  ");
    printf("size     %s in use, in a file of %s\nmembers  %zu\n",
           format_size(used, info->used_bytes), format_size(file, info->file_bytes),
           count_members(info));
    print_members_table(info, "  ");
}

static outcome describe(pleach_info **out, const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_open_to_read(&store, args);
    if (result == DONE) result = checked(pleach_info_get(out, store));
    pleach_close(store);
    return result;
}

outcome run_status(const arguments *args)
{
    pleach_info *info = NULL;
    if (describe(&info, args) != DONE) return FAILED;
    if (args->options[OPTION_JSON]) {
        print_status_json(info);
        fputc('\n', stdout);
    } else {
        print_status(info, args->directory);
    }
    pleach_info_free(info);
    return DONE;
}

outcome run_members(const arguments *args)
{
    pleach_info *info = NULL;
    if (describe(&info, args) != DONE) return FAILED;
    if (args->options[OPTION_JSON]) {
        print_members_json(info);
        fputc('\n', stdout);
    } else {
        print_members_table(info, "");
    }
    pleach_info_free(info);
    return DONE;
}

outcome run_check(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_open_to_read(&store, args);
    if (result == DONE) result = checked(pleach_check(store));
    if (result == DONE) puts("ok");
    pleach_close(store);
    return result;
}
