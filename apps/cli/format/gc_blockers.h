/* Who keeps history from being collected, and since when. */
#ifndef CLI_FORMAT_GC_BLOCKERS_H
#define CLI_FORMAT_GC_BLOCKERS_H

#include <pleach.h>

/* A line for each. */
void print_gc_blockers(const pleach_info *info, const char *indent);

/* The fields "held_by" and "holders" of a JSON object. */
void print_gc_blockers_fields(const pleach_info *info);

#endif
