/* What every phase needs: clocks, reporting, and giving up. */
#ifndef BENCH_MEASURE_H
#define BENCH_MEASURE_H

#include <pleach.h>

/* Ends the process. The runner removes a phase's files. */
__attribute__((format(printf, 1, 2))) _Noreturn void die(const char *format, ...);

/* Dies unless it is PLEACH_OK. */
void must(pleach_status status);

/* Zeroed memory, or death. */
void *allocate(size_t count, size_t size);

void report(const char *metric, double value);

/* As small_METRIC, large_METRIC and, unless the small one is 0, METRIC_ratio. */
void report_ratio(const char *metric, double small, double large);

double now_ms(void);

/* The processor time of all threads, which other work on the machine disturbs less. */
double cpu_ms(void);

double peak_rss_mib(void);

/* The most anonymous memory, stacks and all, that was resident at any sample since watch_heap(). */
void watch_heap(void);
double peak_heap_mib(void);

/* Nearest rank. Sorts `samples`. */
double median(double *samples, size_t count);

#endif
