/* The command line, split into options and words. An option means the same in every command. */
#ifndef CLI_SUPPORT_ARGUMENTS_H
#define CLI_SUPPORT_ARGUMENTS_H

#include "cli/support/report.h"

typedef enum option_id {
    OPTION_NAME,
    OPTION_ROLE,
    OPTION_PROTOCOL,
    OPTION_TYPE,
    OPTION_FROM,
    OPTION_TO,
    OPTION_REVERSE,
    OPTION_LIMIT,
    OPTION_LAST,
    OPTION_UNIT,
    OPTION_ENTRIES,
    OPTION_STRING,
    OPTION_JSON,
    OPTION_LISTEN,
    OPTION_NO_LISTEN,
    OPTION_PEER,
    OPTION_DISCOVER,
    OPTION_LOG_LEVEL,
    OPTION_FOR,
    OPTION_FULL,
    OPTION_IRC,
    OPTION_ADDRESS,
    OPTION_VALID,
    OPTION_TIMEOUT,
    OPTION_AT,
    OPTION_PATH,
    OPTION_AUTHOR,
    OPTION_SINCE,
    OPTION_FORCE,
    OPTION_COMPACT,
    OPTION_FORGET_ORIGINAL,
    OPTION_BRANCH,
    OPTION_PLUGIN,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_COUNT
} option_id;

typedef struct option_spec {
    const char *name;
    const char *argument; /* NULL for a switch. */
    const char *help;
} option_spec;

extern const option_spec option_specs[OPTION_COUNT];

typedef struct arguments {
    const char *command; /* Its name, once it is known; `words` then holds what follows it. */
    const char *directory;
    const char *branch;                /* To read and write; NULL for main. */
    const char *options[OPTION_COUNT]; /* NULL if not given, and "" for a switch. */
    const char **peers;                /* Every --peer, then NULL. */
    const char **plugins;              /* Every --plugin, then NULL. */
    const char **words;                /* Then NULL. */
    size_t word_count;
} arguments;

/* Release `out` with arguments_dispose(), also after a failure. The words are complete even after
 * a wrong option, so that the right usage can be shown. */
outcome arguments_parse(arguments *out, int argc, char **argv);
void arguments_dispose(arguments *args);

void arguments_drop_words(arguments *args, size_t count);

/* A decimal integer from `min` to `max`. `what` names it in the error. */
outcome parse_integer(int64_t *out, const char *text, const char *what, int64_t min, int64_t max);

/* An option's value, from 1 to `max`; 0 if it was not given. */
outcome option_count(int64_t *out, const arguments *args, option_id id, int64_t max);

/* For a set of options. */
#define TAKES(option) ((uint64_t)1 << (option))

#endif
