/* The names of the units that positions in a text count. */
#ifndef CLI_FORMAT_UNIT_H
#define CLI_FORMAT_UNIT_H

#include "cli/support/arguments.h"

#define UNIT_NAMES "code-points, utf8 or utf16"

bool unit_find(pleach_unit *out, const char *name);

/* What --unit chooses; by default code points. */
outcome option_unit(pleach_unit *out, const arguments *args);

#endif
