/* Who keeps history from being collected, and since when. */
#ifndef CLI_HOLDERS_H
#define CLI_HOLDERS_H

#include <pleach.h>

/* A line for each. */
void print_holders(const pleach_info *info, const char *indent);

/* The fields "held_by" and "holders" of a JSON object. */
void print_holders_fields(const pleach_info *info);

#endif
