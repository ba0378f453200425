/* pleach log: the retained commits, as a graph or as JSON Lines. */
#ifndef CLI_HISTORY_LOG_H
#define CLI_HISTORY_LOG_H

#include "cli/support/arguments.h"

outcome run_log(const arguments *args);

#endif
