/* pleach diff: the objects that differ between two versions, with what they were and became. */
#ifndef CLI_HISTORY_DIFF_H
#define CLI_HISTORY_DIFF_H

#include "cli/support/arguments.h"

outcome run_diff(const arguments *args);

#endif
