#include "bench/support/measure.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

void die(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("pleach-bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _Exit(EXIT_FAILURE);
}

void must(pleach_status status)
{
    if (status != PLEACH_OK) die("%s", pleach_message(status));
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (!memory) die("out of memory");
    return memory;
}

void report(const char *metric, double value)
{
    if (printf("%s %f\n", metric, value) < 0 || fflush(stdout) != 0)
        die("cannot report %s", metric);
}

void report_ratio(const char *metric, double small, double large)
{
    char name[64];
    snprintf(name, sizeof name, "small_%s", metric);
    report(name, small);
    snprintf(name, sizeof name, "large_%s", metric);
    report(name, large);
    snprintf(name, sizeof name, "%s_ratio", metric);
    if (small > 0) report(name, large / small);
}

static double read_ms(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

double now_ms(void)
{
    return read_ms(CLOCK_MONOTONIC);
}

double cpu_ms(void)
{
    return read_ms(CLOCK_PROCESS_CPUTIME_ID);
}

#define HEAP_SAMPLE_US 2000

static double read_status_mib(const char *label)
{
    char line[256];
    double kib = 0;
    FILE *status = fopen("/proc/self/status", "re");
    if (!status) die("cannot read /proc/self/status");
    while (fgets(line, sizeof line, status))
        if (strncmp(line, label, strlen(label)) == 0) kib = strtod(line + strlen(label), NULL);
    fclose(status);
    if (kib <= 0) die("/proc/self/status has no %s", label);
    return kib / 1024;
}

/* Unlike getrusage(), VmHWM starts afresh at exec. */
double peak_rss_mib(void)
{
    return read_status_mib("VmHWM:");
}

static _Atomic double heap_peak;

/* The kernel keeps a peak only for all resident memory, which has the store's mapped file too. */
static void *sample_heap(void *unused)
{
    for (;; usleep(HEAP_SAMPLE_US)) {
        double heap = read_status_mib("RssAnon:");
        if (heap > heap_peak) heap_peak = heap;
    }
    return unused;
}

void watch_heap(void)
{
    pthread_t sampler;
    if (pthread_create(&sampler, NULL, sample_heap, NULL) != 0) die("cannot start a thread");
}

double peak_heap_mib(void)
{
    return heap_peak;
}

static int compare_samples(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double median(double *samples, size_t count)
{
    qsort(samples, count, sizeof *samples, compare_samples);
    return samples[(count - 1) / 2];
}
