/* The operations that `apply` reads as JSON, and that have short forms as commands. */
#ifndef CLI_DATA_OPERATION_H
#define CLI_DATA_OPERATION_H

#include "cli/format/json.h"
#include "cli/support/arguments.h"

/* Check and run {"op": ..., "path": ..., ...} on `db`, and print its result to `out`. */
outcome operation_apply(FILE *out, pleach *db, json_t *request);

outcome run_operation(const arguments *args);

#endif
