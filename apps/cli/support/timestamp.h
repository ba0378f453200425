/* Printing the library's timestamps, which are microseconds since 1970, on standard output. */
#ifndef CLI_SUPPORT_TIMESTAMP_H
#define CLI_SUPPORT_TIMESTAMP_H

#include <stdint.h>

/* A JSON string: RFC 3339, in UTC. */
void print_time_json(uint64_t microseconds);

/* For people: local time, to the second. */
void print_time_local(uint64_t microseconds);

#endif
