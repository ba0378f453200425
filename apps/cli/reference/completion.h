/* The tables as bash assignments, to the variables that the completion script declares. */
#ifndef CLI_REFERENCE_COMPLETION_H
#define CLI_REFERENCE_COMPLETION_H

#include "cli/commands.h"

#include <stdio.h>

void print_completion_tables(FILE *out);

#endif
