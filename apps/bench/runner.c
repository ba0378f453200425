#include "bench/runner.h"

#include "bench/support/measure.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MAX_METRICS = 32,
    MAX_LINE_SIZE = 128
};

typedef struct metric {
    char name[MAX_LINE_SIZE];
    double samples[MAX_RUNS];
    size_t count;
} metric;

typedef struct figures {
    metric metrics[MAX_METRICS];
    size_t count;
} figures;

static volatile sig_atomic_t stop_signal, running_phase;

static void on_stop_signal(int number)
{
    stop_signal = number;
    if (running_phase > 0) kill(running_phase, SIGKILL);
}

static void handle_stop_signals(void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, &action, NULL);
}

/* `line` is "NAME VALUE", as report() prints it. */
static bool record(figures *all, char *line)
{
    char *space = strchr(line, ' ');
    if (!space) return false;
    *space = '\0';
    size_t at = 0;
    while (at < all->count && strcmp(all->metrics[at].name, line) != 0)
        at++;
    if (at == MAX_METRICS || all->metrics[at].count == MAX_RUNS) return false;
    metric *found = &all->metrics[at];
    if (at == all->count) snprintf(all->metrics[all->count++].name, sizeof found->name, "%s", line);
    found->samples[found->count++] = strtod(space + 1, NULL);
    return true;
}

static bool record_all(figures *all, int fd)
{
    char line[MAX_LINE_SIZE];
    FILE *reports = fdopen(fd, "r");
    if (!reports) {
        close(fd);
        return false;
    }
    bool understood = true;
    while (fgets(line, sizeof line, reports))
        understood = record(all, line) && understood;
    fclose(reports);
    return understood;
}

static bool run_phase(figures *all, const workload *chosen, unsigned phase, const char *scratch)
{
    int ends[2], status = 0;
    char index[16];
    snprintf(index, sizeof index, "%u", phase);
    if (pipe2(ends, O_CLOEXEC) != 0) return false;
    pid_t child = fork();
    if (child == 0) {
        dup2(ends[1], STDOUT_FILENO);
        execl("/proc/self/exe", "pleach-bench", PHASE_OPTION, chosen->name, index, scratch,
              (char *)NULL);
        die("cannot start a phase: %s", strerror(errno));
    }
    running_phase = child;
    close(ends[1]);
    bool recorded = record_all(all, ends[0]);
    running_phase = 0;
    if (child < 0 || waitpid(child, &status, 0) != child) return false;
    if (WIFSIGNALED(status) && !stop_signal)
        fprintf(stderr, "pleach-bench: %s: %s\n", chosen->name, strsignal(WTERMSIG(status)));
    return recorded && status == 0;
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *place)
{
    (void)file;
    (void)kind;
    (void)place;
    return remove(path);
}

static bool run_once(figures *all, const workload *chosen)
{
    char scratch[PATH_MAX];
    const char *parent = getenv("TMPDIR");
    if (!parent || !*parent) parent = "/tmp";
    snprintf(scratch, sizeof scratch, "%s/pleach-bench-XXXXXX", parent);

    handle_stop_signals(on_stop_signal);
    if (!mkdtemp(scratch)) die("cannot make a directory in %s: %s", parent, strerror(errno));
    bool passed = true;
    for (unsigned phase = 0; passed && !stop_signal && chosen->phases[phase]; phase++)
        passed = run_phase(all, chosen, phase, scratch);
    if (nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS) != 0)
        die("cannot remove %s: %s", scratch, strerror(errno));
    handle_stop_signals(SIG_DFL);
    if (stop_signal) raise(stop_signal);
    return passed;
}

bool run_workload(const workload *chosen, unsigned runs)
{
    figures *all = allocate(1, sizeof *all);
    bool passed = true;
    unsigned done = 0;
    double load = 0;
    for (; passed && done < runs; done++)
        passed = run_once(all, chosen);
    getloadavg(&load, 1);

    printf("{\"engine\":\"pleach\",\"version\":\"%s\",\"workload\":\"%s\",\"status\":\"%s\"",
           pleach_version(), chosen->name, passed ? "ok" : "failed");
    for (metric *each = all->metrics; passed && each < all->metrics + all->count; each++) {
        double value = median(each->samples, each->count);
        printf(",\"%s\":%.*f", each->name, value == (double)(int64_t)value ? 0 : 3, value);
    }
    printf(",\"runs\":%u,\"load\":%.2f}\n", done, load);
    free(all);
    if (fflush(stdout) != 0) die("cannot write to standard output: %s", strerror(errno));
    return passed;
}
