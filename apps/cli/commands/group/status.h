/* pleach status, members and check: the store as a whole. */
#ifndef CLI_GROUP_STATUS_H
#define CLI_GROUP_STATUS_H

#include "cli/support/arguments.h"

outcome run_status(const arguments *args);
outcome run_members(const arguments *args);
outcome run_check(const arguments *args);

#endif
