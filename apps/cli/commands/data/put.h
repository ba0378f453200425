/* pleach put: a JSON document as nested maps of registers. Only what differs is written, so that it
 * does not undo what peers have changed meanwhile. */
#ifndef CLI_DATA_PUT_H
#define CLI_DATA_PUT_H

#include "cli/support/arguments.h"

outcome run_put(const arguments *args);

#endif
