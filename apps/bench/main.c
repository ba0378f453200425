#include "bench/runner.h"
#include "bench/support/measure.h"
#include "bench/workloads/trace.h"

#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    EXIT_USAGE = 2
};

static void print_usage(FILE *out)
{
    fputs("usage: pleach-bench [--runs N] WORKLOAD...\n"
          "       pleach-bench [--runs N] trace FILE\n"
          "\n"
          "Prints a JSON line for each workload, with the medians of N runs (by default 1).\n"
          "Stores are made under $TMPDIR. A name up to a hyphen, such as W3 or ring, stands\n"
          "for all that start so.\n"
          "\n",
          out);
    for (const workload *each = workloads; each->name; each++)
        fprintf(out, "  %-18s %s\n", each->name, each->summary);
}

static int misuse(const char *problem, const char *word)
{
    fprintf(stderr, "pleach-bench: %s%s\n", problem, word);
    fputs("The workloads are:", stderr);
    for (const workload *each = workloads; each->name; each++)
        fprintf(stderr, " %s", each->name);
    fputs("\nSee --help.\n", stderr);
    return EXIT_USAGE;
}

/* The first workload from `start` on that `word` selects, or NULL. */
static const workload *next_selected(const workload *start, const char *word)
{
    size_t size = strlen(word);
    for (const workload *each = start; each->name; each++)
        if (strncmp(each->name, word, size) == 0 && (!each->name[size] || each->name[size] == '-'))
            return each;
    return NULL;
}

static void become_phase(const char *name, const char *index, const char *directory)
{
    const workload *chosen = next_selected(workloads, name);
    unsigned long phase = strtoul(index, NULL, 10);
    if (!chosen || phase >= MAX_PHASES || !chosen->phases[phase]) die("no such phase");
    if (chdir(directory) != 0) die("cannot enter %s: %s", directory, strerror(errno));
    chosen->phases[phase](chosen->size);
}

static bool takes_file(const char *word)
{
    return strcmp(word, "trace") == 0;
}

/* Phases run in a directory of their own, so the name is made absolute. */
static void set_path(const char *variable, const char *file)
{
    char *here = getcwd(NULL, 0), *absolute = NULL;
    if (!here || asprintf(&absolute, "%s/%s", file[0] == '/' ? "" : here, file) < 0 ||
        setenv(variable, absolute, 1) != 0)
        die("cannot name the trace: %s", strerror(errno));
    free(absolute);
    free(here);
}

static int run_selected(char **words, unsigned runs)
{
    bool passed = true;
    const char *traces = getenv("TRACES");
    if (traces && *traces) set_path("TRACES", traces);
    if (!*words) return misuse("no workload given", "");
    for (char **word = words; *word; word += 1 + takes_file(*word)) {
        if (!next_selected(workloads, *word)) return misuse("no such workload: ", *word);
        if (takes_file(*word) && !word[1]) return misuse("trace needs a FILE", "");
    }
    for (char **word = words; *word; word += 1 + takes_file(*word)) {
        if (takes_file(*word)) set_path(TRACE_VARIABLE, word[1]);
        for (const workload *each = workloads; (each = next_selected(each, *word)); each++)
            passed = run_workload(each, runs) && passed;
    }
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"runs", required_argument, NULL, 'r'}, {"help", no_argument, NULL, 'h'}, {0}};
    if (argc == 5 && strcmp(argv[1], PHASE_OPTION) == 0) {
        become_phase(argv[2], argv[3], argv[4]);
        return EXIT_SUCCESS;
    }

    unsigned long runs = 1;
    for (int found; (found = getopt_long(argc, argv, "h", options, NULL)) != -1;) {
        char *end;
        if (found != 'r') {
            print_usage(found == 'h' ? stdout : stderr);
            return found == 'h' ? EXIT_SUCCESS : EXIT_USAGE;
        }
        runs = strtoul(optarg, &end, 10);
        if (*end || runs < 1 || runs > MAX_RUNS)
            return misuse("--runs takes a number from 1 to 99, not ", optarg);
    }
    return run_selected(argv + optind, (unsigned)runs);
}
