/* pleach sync, and its account of each peer. */
#ifndef CLI_GROUP_SYNC_H
#define CLI_GROUP_SYNC_H

#include "cli/support/arguments.h"

outcome run_sync(const arguments *args);

#endif
