/* Help, and the hints that follow wrong usage. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "cli/commands.h"

/* Records why the words name no command. Returns MISUSED. */
outcome misuse_of_command(const arguments *args);

/* On standard error: how to use `found` or, if that is NULL, the commands that may be meant. */
void print_usage_hint(const command *found, const arguments *args);

outcome run_help(const arguments *args);

#endif
