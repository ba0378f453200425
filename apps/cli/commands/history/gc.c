#include "cli/commands/history/gc.h"

#include "cli/format/gc_blockers.h"
#include "cli/support/progress.h"
#include "cli/support/store.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static void print_collection(uint64_t collected, const pleach_info *info)
{
    printf("collected %" PRIu64 " commit%s; %" PRIu64 " retained\n", collected,
           collected == 1 ? "" : "s", info->commits);
    if (info->history_days)
        printf("this store keeps %u day%s of history\n", info->history_days,
               info->history_days == 1 ? "" : "s");
    if (info->keeps_history)
        puts("this store keeps all history; `pleach history keep recent` changes that");
    else
        print_gc_blockers(info, "");
}

static outcome collect(uint64_t *file_bytes, const arguments *args)
{
    pleach *store = NULL;
    pleach_info *info = NULL;
    uint64_t collected = 0;
    pleach_gc_options options = PLEACH_GC_OPTIONS_INIT;
    options.forget_original = args->options[OPTION_FORGET_ORIGINAL];
    outcome result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_gc(&collected, store, &options));
    if (result == DONE) result = checked(pleach_info_get(&info, store));
    if (result == DONE) {
        print_collection(collected, info);
        *file_bytes = info->file_bytes;
        result = flush_output();
    }
    pleach_info_free(info);
    pleach_close(store);
    return result;
}

static outcome compact(uint64_t bytes_before, const arguments *args)
{
    char before[SIZE_TEXT_SIZE], after[SIZE_TEXT_SIZE];
    pleach *store = NULL;
    pleach_info *info = NULL;
    outcome result = checked(pleach_compact(args->directory));
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_info_get(&info, store));
    if (result == DONE)
        printf("compacted the file from %s to %s\n", format_size(before, bytes_before),
               format_size(after, info->file_bytes));
    pleach_info_free(info);
    pleach_close(store);
    return result;
}

outcome run_gc(const arguments *args)
{
    uint64_t file_bytes = 0;
    outcome result = collect(&file_bytes, args);
    return result == DONE && args->options[OPTION_COMPACT] ? compact(file_bytes, args) : result;
}

static outcome parse_days(int64_t *out, const char *word)
{
    char number[24];
    size_t digits = strspn(word, "0123456789");
    if (!digits || digits >= sizeof number || strcmp(word + digits, "d") != 0)
        return misuse("history keep takes all or recent, or days as in 30d, not '%s'", word);
    snprintf(number, digits + 1, "%s", word);
    return parse_integer(out, number, "the number of days", 1, PLEACH_MAX_HISTORY_DAYS);
}

outcome run_history_keep(const arguments *args)
{
    pleach *store = NULL;
    int64_t days = 0;
    bool all = strcmp(args->words[0], "all") == 0;
    outcome result = DONE;
    if (!all && strcmp(args->words[0], "recent") != 0) result = parse_days(&days, args->words[0]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE)
        result = checked(all ? pleach_keep_history(store, true)
                             : pleach_keep_history_days(store, (unsigned)days));
    pleach_close(store);
    return result;
}
