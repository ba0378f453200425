/* The commands as roff, with the man macros. */
#ifndef CLI_REFERENCE_MANUAL_H
#define CLI_REFERENCE_MANUAL_H

#include "cli/commands.h"

#include <stdio.h>

void print_manual_title(FILE *out);
void print_manual_global_options(FILE *out);
void print_manual_commands(FILE *out);

#endif
