/* pleach watch: a line for each object that changes. */
#ifndef CLI_DATA_WATCH_H
#define CLI_DATA_WATCH_H

#include "cli/support/arguments.h"

outcome run_watch(const arguments *args);

#endif
