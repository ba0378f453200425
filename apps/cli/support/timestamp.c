#include "cli/support/timestamp.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

enum {
    PER_SECOND = 1000000
};

void print_time_json(uint64_t microseconds)
{
    char text[64] = "";
    struct tm utc;
    time_t seconds = (time_t)(microseconds / PER_SECOND);
    if (gmtime_r(&seconds, &utc)) strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &utc);
    printf("\"%s.%06" PRIu64 "Z\"", text, microseconds % PER_SECOND);
}

void print_time_local(uint64_t microseconds)
{
    char text[64] = "";
    struct tm local;
    time_t seconds = (time_t)(microseconds / PER_SECOND);
    if (localtime_r(&seconds, &local)) strftime(text, sizeof text, "%Y-%m-%d %H:%M:%S", &local);
    fputs(text, stdout);
}
