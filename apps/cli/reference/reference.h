/* The parts of the man page and of the bash completion that come from the command's tables. */
#ifndef CLI_REFERENCE_H
#define CLI_REFERENCE_H

#include "cli/commands.h"

#include <stdio.h>

void print_manual_title(FILE *out);
void print_manual_global_options(FILE *out);
void print_manual_commands(FILE *out);
void print_completion_tables(FILE *out);

#endif
