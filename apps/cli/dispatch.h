/* Matching the command line against the table of commands. */
#ifndef CLI_DISPATCH_H
#define CLI_DISPATCH_H

#include "cli/commands.h"

/* The command with the longest name that the words start with, or NULL. */
const command *command_find(const arguments *args);

/* Whether `word` is the first of the command's two words. */
bool command_is_under(const command *candidate, const char *word);

/* Take the command's name off the words, check the rest against it, and run it. */
outcome command_run(const command *found, arguments *args);

#endif
