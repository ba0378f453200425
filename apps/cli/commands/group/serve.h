/* pleach serve: a headless peer. */
#ifndef CLI_GROUP_SERVE_H
#define CLI_GROUP_SERVE_H

#include "cli/support/arguments.h"

outcome run_serve(const arguments *args);

#endif
