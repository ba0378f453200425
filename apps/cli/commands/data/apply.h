/* pleach apply: a commit for each line, and its result once it is durable. */
#ifndef CLI_DATA_APPLY_H
#define CLI_DATA_APPLY_H

#include "cli/support/arguments.h"

outcome run_apply(const arguments *args);

#endif
