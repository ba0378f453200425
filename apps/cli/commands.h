/* The table of commands. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "cli/support/arguments.h"

#define GLOBAL_OPTIONS (TAKES(OPTION_BRANCH) | TAKES(OPTION_PLUGIN))

typedef struct command {
    const char *heading; /* Set on the first command of each group in the help. */
    const char *name;    /* One word or two. "log" and "log append" could both be commands. */
    const char *words;   /* Such as "PATH [FILE]". It also says how many the command accepts. */
    uint64_t options;    /* TAKES() of each, besides the global ones. */
    bool whole_store;    /* It refuses --branch, and ignores $PLEACH_BRANCH. */
    const char *summary;
    const char *details; /* May be NULL. */
    const char *example;
    outcome (*run)(const arguments *args);
} command;

/* Ends with one that has no name. */
extern const command commands[];

#endif
