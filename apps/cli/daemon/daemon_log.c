#include "cli/daemon/daemon_log.h"

#include "cli/support/text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum {
    FIRST_QUIET_MS = 60 * 1000,
    LONGEST_QUIET_MS = 6 * 3600 * 1000,
    LINE_COST_MS = 2000,
    LINES_AT_ONCE = 500
};

static const struct {
    const char *name;
    int priority; /* syslog's. */
} levels[] = {[LEVEL_ERROR] = {"error", 3},
              [LEVEL_WARNING] = {"warning", 4},
              [LEVEL_INFO] = {"info", 6},
              [LEVEL_DEBUG] = {"debug", 7}};

/* The variable is inherited by programs whose output goes elsewhere, so it names the stream. */
static bool stderr_is_journald(void)
{
    char own[64];
    struct stat stream;
    const char *given = getenv("JOURNAL_STREAM");
    if (!given || fstat(STDERR_FILENO, &stream) != 0) return false;
    snprintf(own, sizeof own, "%ju:%ju", (uintmax_t)stream.st_dev, (uintmax_t)stream.st_ino);
    return strcmp(own, given) == 0;
}

outcome daemon_log_open(daemon_log *out, const arguments *args)
{
    const char *wanted = args->options[OPTION_LOG_LEVEL];
    out->to_journald = stderr_is_journald();
    for (out->level = LEVEL_ERROR; out->level <= LEVEL_DEBUG; out->level++)
        if (strcmp(wanted ? wanted : "info", levels[out->level].name) == 0) return DONE;
    return misuse("--log-level must be error, warning, info or debug, not '%s'", wanted);
}

static void print_line(const daemon_log *log, log_level level, const char *text, uint64_t times)
{
    char when[32] = "";
    struct tm utc;
    time_t now = time(NULL);
    if (gmtime_r(&now, &utc)) strftime(when, sizeof when, "%Y-%m-%dT%H:%M:%SZ", &utc);
    if (log->to_journald)
        fprintf(stderr, "<%d>", levels[level].priority);
    else
        fprintf(stderr, "%s %s: ", when, levels[level].name);
    text_print(stderr, text);
    if (times) fprintf(stderr, " (%" PRIu64 " more time%s)", times, times == 1 ? "" : "s");
    fputc('\n', stderr);
    fflush(stderr);
}

static void print_dropped(daemon_log *log)
{
    char text[64];
    if (!log->dropped) return;
    snprintf(text, sizeof text, "too much to log: %" PRIu64 " left out", log->dropped);
    print_line(log, LEVEL_WARNING, text, 0);
    log->dropped = 0;
}

/* Errors are this device's own troubles, which no flood of callers may hide. */
static void print_within_budget(daemon_log *log, int64_t now, log_level level, const char *text,
                                uint64_t times)
{
    if (log->paid_until < now) log->paid_until = now;
    if (log->level != LEVEL_DEBUG && level != LEVEL_ERROR) {
        if (log->paid_until - now >= (int64_t)LINES_AT_ONCE * LINE_COST_MS) {
            log->dropped++;
            return;
        }
        log->paid_until += (int64_t)LINE_COST_MS * (log->dropped ? 2 : 1);
        print_dropped(log);
    }
    print_line(log, level, text, times);
}

void daemon_log_write(daemon_log *log, int64_t now, log_level level, const char *text)
{
    if (level <= log->level) print_within_budget(log, now, level, text, 0);
}

static void retire(daemon_log *log, int64_t now, daemon_log_repeat *repeat)
{
    if (repeat->unwritten)
        print_within_budget(log, now, repeat->level, repeat->text, repeat->unwritten);
    repeat->text[0] = '\0';
    repeat->unwritten = 0;
}

/* The entry with this text, else a free one, else the one that was written longest ago. */
static daemon_log_repeat *find_repeat(daemon_log *log, const char *text)
{
    daemon_log_repeat *spare = log->repeats;
    for (daemon_log_repeat *each = spare; each < log->repeats + DAEMON_LOG_MAX_REPEATS; each++) {
        if (strcmp(each->text, text) == 0) return each;
        if (spare->text[0] && (!each->text[0] || each->written_at < spare->written_at))
            spare = each;
    }
    return spare;
}

void daemon_log_write_sparingly(daemon_log *log, int64_t now, log_level level, const char *peer,
                                const char *text)
{
    if (level > log->level || log->level == LEVEL_DEBUG) {
        daemon_log_write(log, now, level, text);
        return;
    }
    daemon_log_repeat *repeat = find_repeat(log, text);
    bool is_known = strcmp(repeat->text, text) == 0;
    bool is_due = now >= repeat->written_at + repeat->quiet_ms;
    if (!is_known || (is_due && !repeat->unwritten)) {
        retire(log, now, repeat);
        *repeat = (daemon_log_repeat){.level = level, .quiet_ms = FIRST_QUIET_MS};
        snprintf(repeat->text, sizeof repeat->text, "%s", text);
        snprintf(repeat->peer, sizeof repeat->peer, "%s", peer);
    } else {
        repeat->unwritten++;
        if (!is_due) return;
        repeat->quiet_ms *= 4;
        if (repeat->quiet_ms > LONGEST_QUIET_MS) repeat->quiet_ms = LONGEST_QUIET_MS;
    }
    print_within_budget(log, now, level, text, repeat->unwritten);
    repeat->unwritten = 0;
    repeat->written_at = now;
}

void daemon_log_start_afresh(daemon_log *log, int64_t now, const char *peer)
{
    for (size_t i = 0; i < DAEMON_LOG_MAX_REPEATS; i++)
        if (strcmp(log->repeats[i].peer, peer) == 0) retire(log, now, &log->repeats[i]);
}

void daemon_log_flush(daemon_log *log, int64_t now)
{
    log->paid_until = now;
    for (size_t i = 0; i < DAEMON_LOG_MAX_REPEATS; i++)
        retire(log, now, &log->repeats[i]);
    print_dropped(log);
}
