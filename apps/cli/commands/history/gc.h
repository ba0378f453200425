/* pleach gc and history keep: forgetting history, or never doing so. */
#ifndef CLI_HISTORY_GC_H
#define CLI_HISTORY_GC_H

#include "cli/support/arguments.h"

outcome run_gc(const arguments *args);
outcome run_history_keep(const arguments *args);

#endif
