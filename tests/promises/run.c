#include "tests/promises/run.h"

#include "tests/promises/steps.h"
#include "tests/support/support.h"

#include <err.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define MOST_SECONDS 120

static outcome *shared; /* Between the history's process and its parent. */
static bool is_verbose;
static const char *old_version_reader;

void blame_old_version(const char *name)
{
    old_version_reader = name;
}

void broken(const char *format, ...)
{
    va_list arguments;
    char what[sizeof shared->message - 64];
    va_start(arguments, format);
    (void)vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    if (old_version_reader)
        (void)snprintf(shared->message, sizeof shared->message, "in an old version, %s; read on %s",
                       what, old_version_reader);
    else
        (void)snprintf(shared->message, sizeof shared->message, "%s", what);
    shared->has_failed = true;
    (void)fflush(stdout);
    _exit(EXIT_FAILURE);
}

void trace(const char *format, ...)
{
    va_list arguments;
    if (!is_verbose) return;
    va_start(arguments, format);
    (void)fputs("    # ", stdout);
    (void)vprintf(format, arguments);
    (void)puts("");
    va_end(arguments);
}

void expect_status(pleach_status got, pleach_status wanted, const char *call)
{
    if (got != wanted)
        broken("%.*s gave status %d and not %d: %s", (int)strcspn(call, "("), call, got, wanted,
               pleach_message(got));
    if (got != PLEACH_OK) trace("%s, as it may", pleach_message(got));
}

static void take_pair_step(verb which, store *one, store *other)
{
    if (!other->lines[MAIN] || one == other) return;
    if (which == CLONE) transfer_clone(one, other);
    if (!one->lines[MAIN]) return;
    if (which == PULL) transfer_pull(one, other);
    if (which == SYNC) transfer_sync(one, other);
}

static void take_store_step(verb which, store *one, const int *args)
{
    if (which == RESTORE || which == ROLLBACK) disk_load(one, args[0] % SLOTS, which == ROLLBACK);
    if (which == CLOCK) one->minutes_ahead = args[0];
    if (!one->lines[MAIN]) return;
    if (which == OPENINGS) write_in_openings(one, args[0]);
    if (which == BUNDLE) bundle_write(one, args[0] % SLOTS, args[1]);
    if (which == READ) bundle_read(one, args[0] % SLOTS);
    if (which == EXPEL) member_change(one, args[0], 0);
    if (which == ROLE) member_change(one, args[0], (pleach_role)(args[1] + 2) % 3 + 1);
    if (which == PROTOCOL && args[0] > 1) group_upgrade(one);
    if (which == GC) keeper_follow(one);
    if (which == GC) store_collect(one, args[0]);
    if (which == KEEP) has_kept_history[one->device] |= args[0] != 0;
    if (which == KEEP)
        MUST(args[0] > 1 ? pleach_keep_history_days(handle_of(one, MAIN), (unsigned)args[0] - 1)
                         : pleach_keep_history(handle_of(one, MAIN), args[0]));
    if (which == REF) ref_create(one, args[0], args[1]);
    if (which == UNREF) ref_delete(one, args[0]);
    if (which == LOOK) version_look(one, args[0], args[1]);
    if (which == BACKUP || which == IMAGE) disk_save(one, args[0] % SLOTS, which == IMAGE);
    if (which == REOPEN || which == COMPACT) store_reopen(one, which == COMPACT);
    if (which == CHECK) MUST(pleach_check(handle_of(one, MAIN)));
}

static void take_line_step(const step *first, size_t count)
{
    if (first->args[0] == SAME_COMMIT) return;
    store *one = &stores[first->args[0] / LINES];
    int line = first->args[0] % LINES;
    if (!has_ref(one, line)) return;
    if (first->verb == ONCE)
        write_once(one, line, first->args[1], first->args[2]);
    else if (first->verb == REVERT)
        write_revert(one, line, first->args[1]);
    else if (first->verb == UNDO)
        write_undo(one, line, first->args[1], first->args[2]);
    else if (first->verb == MERGE)
        version_merge(one, line, first->args[1]);
    else
        write_edits(one, line, first, count);
}

/* `count` is above 1 only for the edits of one commit. */
static void take_step(const step *first, size_t count)
{
    const char *signature = verb_signature(first->verb);
    const int *args = first->args;
    time_pass(first->verb == WAIT ? args[0] : 0);
    if (first->verb == SEED) randomness_seed((uint64_t)args[0]);
    if (signature[0] == 'l')
        take_line_step(first, count);
    else if (strcmp(signature, "ss") == 0)
        take_pair_step(first->verb, &stores[args[0]], &stores[args[1]]);
    else if (signature[0] == 's')
        take_store_step(first->verb, &stores[args[0]], args + 1);
}

static size_t count_joined(const step *first, const step *end)
{
    const step *next = first + 1;
    while (first->verb <= LAST_EDIT && next < end && next->verb <= LAST_EDIT &&
           next->args[0] == SAME_COMMIT)
        next++;
    return (size_t)(next - first);
}

static void play_history(const script *steps)
{
    (void)alarm(MOST_SECONDS);
    group_found(steps->count && steps->steps->verb == PROTOCOL && steps->steps->args[1] == 1 ? 1
                                                                                             : 2);
    keeper_start();
    for (size_t count; shared->step < steps->count; shared->step += count) {
        const step *first = &steps->steps[shared->step];
        count = count_joined(first, steps->steps + steps->count);
        for (size_t i = 0; i < count && is_verbose; i++)
            step_print(stdout, first + i);
        take_step(first, count);
    }
    if (is_verbose) (void)puts("# The final sync");
    history_finish();
}

outcome script_run(const script *steps, bool verbose)
{
    int status;
    if (!shared)
        shared =
            mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED || enter_scratch(NULL) != 0) err(2, "cannot prepare a history");
    *shared = (outcome){0};
    is_verbose = verbose;
    (void)fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        play_history(steps);
        exit(EXIT_SUCCESS); /* Not _exit(), so that a sanitizer looks for leaks. */
    }
    if (child < 0 || waitpid(child, &status, 0) != child || leave_scratch(NULL) != 0)
        err(2, "cannot run a history");
    if (status != 0 && !shared->has_failed) {
        shared->has_failed = true;
        (void)snprintf(shared->message, sizeof shared->message, "the process ended (%s)",
                       WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "with an error");
    }
    return *shared;
}
