#include "cli/commands/group/backup_bundle.h"

#include "cli/support/loop.h"
#include "cli/support/progress.h"
#include "cli/support/store.h"
#include "cli/support/text.h"

#include <inttypes.h>
#include <signal.h>

/* An interruption waits for the end, rather than leave half a copy. */
outcome run_backup(const arguments *args)
{
    pleach *store = NULL;
    outcome result = store_open(&store, args);
    loop_hold_signals();
    if (result == DONE) result = checked(pleach_backup(store, args->words[0]));
    pleach_close(store);
    return result;
}

static bool was_interrupted(void)
{
    sigset_t pending;
    return sigpending(&pending) == 0 &&
           (sigismember(&pending, SIGINT) == 1 || sigismember(&pending, SIGTERM) == 1);
}

static bool follow(const pleach_progress *progress, void *context)
{
    const pleach_sync_options *meter = context;
    if (meter->on_progress) meter->on_progress(progress, meter->context);
    return !was_interrupted();
}

typedef pleach_status (*bundle_fn)(pleach_bundle_summary *out, pleach *store, const char *path,
                                   const pleach_bundle_options *options);

static outcome carry(pleach_bundle_summary *out, bundle_fn call, const arguments *args)
{
    pleach *store = NULL;
    progress_meter meter;
    pleach_bundle_options options = PLEACH_BUNDLE_OPTIONS_INIT;
    options.member = args->options[OPTION_FOR];
    options.full = args->options[OPTION_FULL] != NULL;
    options.on_progress = follow;
    options.context = &meter.options;
    outcome result = progress_start(&meter, args);
    if (result == DONE) result = store_open(&store, args);
    loop_hold_signals();
    if (result == DONE) result = checked(call(out, store, args->words[0], &options));
    progress_end(&meter);
    pleach_close(store);
    return result;
}

static void print_contents(const pleach_bundle_summary *summary, const char *adjective)
{
    printf("%s%" PRIu64 " %scommit%s", summary->snapshot ? "a snapshot and " : "", summary->commits,
           adjective, summary->commits == 1 ? "" : "s");
}

outcome run_bundle_write(const arguments *args)
{
    pleach_bundle_summary summary = {0};
    if (args->options[OPTION_FOR] && args->options[OPTION_FULL])
        return misuse("give --for or --full, not both");
    if (carry(&summary, pleach_bundle_write, args) != DONE) return FAILED;
    fputs("wrote ", stdout);
    print_contents(&summary, "");
    fputs(" to ", stdout);
    text_print(stdout, args->words[0]);
    fputc('\n', stdout);
    return DONE;
}

outcome run_bundle_read(const arguments *args)
{
    pleach_bundle_summary summary = {0};
    if (carry(&summary, pleach_bundle_read, args) != DONE) return FAILED;
    fputs("took ", stdout);
    print_contents(&summary, "new ");
    fputs(" from ", stdout);
    text_print(stdout, summary.writer);
    fputc('\n', stdout);
    return DONE;
}
