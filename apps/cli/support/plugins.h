/* User-defined types from shared objects: each --plugin, and those in $PLEACH_PLUGINS. */
#ifndef CLI_SUPPORT_PLUGINS_H
#define CLI_SUPPORT_PLUGINS_H

#include "cli/support/arguments.h"

/* Register their types with `store`. The code stays loaded until the process ends. */
outcome plugins_load(pleach *store, const arguments *args);

#endif
