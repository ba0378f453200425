/* pleach init, clone and join: the commands that make a store. */
#ifndef CLI_GROUP_CREATE_H
#define CLI_GROUP_CREATE_H

#include "cli/support/arguments.h"

outcome run_init(const arguments *args);
outcome run_clone(const arguments *args);
outcome run_join(const arguments *args);

#endif
