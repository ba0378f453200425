#include "cli/support/arguments.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const option_spec option_specs[OPTION_COUNT] = {
    [OPTION_NAME] = {"name", "NAME", "this device's name; by default the host's"},
    [OPTION_ROLE] = {"role", "ROLE", "reader, writer or admin (the default)"},
    [OPTION_PROTOCOL] = {"protocol", "N", "1 lets the first release join; by default 2"},
    [OPTION_TYPE] = {"type", "TYPE", "which object to read, where a path holds several"},
    [OPTION_FROM] = {"from", "KEY",
                     "the lowest key, element, id or position to include; in init, a store"},
    [OPTION_TO] = {"to", "KEY", "the lowest key, element, id or position to leave out"},
    [OPTION_REVERSE] = {"reverse", NULL, "start at the high end"},
    [OPTION_LIMIT] = {"limit", "N", "only the first N items"},
    [OPTION_LAST] = {"last", "N", "only the N highest or newest items"},
    [OPTION_UNIT] = {"unit", "UNIT", "code-points (the default), utf8 or utf16, in a text"},
    [OPTION_ENTRIES] = {"entries", NULL, "show each entry's id, time and author with its value"},
    [OPTION_STRING] = {"string", NULL, "take a value as a string even if it parses as JSON"},
    [OPTION_JSON] = {"json", NULL, "print JSON, for programs"},
    [OPTION_LISTEN] = {"listen", "HOST:PORT", "where to accept peers; port 0 picks a free one"},
    [OPTION_NO_LISTEN] = {"no-listen", NULL, "only dial out, which still syncs both ways"},
    [OPTION_PEER] = {"peer", "NAME@HOST:PORT", "a member to dial and remember; may be repeated"},
    [OPTION_DISCOVER] = {"discover", NULL, "find members on the local network"},
    [OPTION_LOG_LEVEL] = {"log-level", "LEVEL", "error, warning, info (the default) or debug"},
    [OPTION_FOR] = {"for", "NAME", "only what this member is not known to hold"},
    [OPTION_FULL] = {"full", NULL, "everything, for a store restored from a backup"},
    [OPTION_IRC] = {"irc", "HOST:PORT", "serve IRC clients on loopback, in place of the terminal"},
    [OPTION_ADDRESS] = {"address", "HOST:PORT", "where the newcomer reaches this store"},
    [OPTION_VALID] = {"valid", "SECONDS", "how long the ticket lasts; by default a day"},
    [OPTION_TIMEOUT] = {"timeout", "SECONDS", "how long to try to reach a peer; by default 5"},
    [OPTION_AT] = {"at", "VERSION", "read the store as it was at a commit, tag or branch"},
    [OPTION_PATH] = {"path", "PATH", "only what is at or under PATH"},
    [OPTION_AUTHOR] = {"author", "NAME", "the member, removed or not, whose commits to undo"},
    [OPTION_SINCE] = {"since", "VERSION", "only the commits that this version lacks"},
    [OPTION_FORCE] = {"force", NULL, "also discard commits that are merged nowhere"},
    [OPTION_COMPACT] = {"compact", NULL, "also shrink the file"},
    [OPTION_FORGET_ORIGINAL] = {"forget-original", NULL,
                                "stop waiting for the store that this is a copy of"},
    [OPTION_BRANCH] = {"branch", "NAME", "read and write this branch"},
    [OPTION_PLUGIN] = {"plugin", "FILE", "load user-defined types; may be repeated"},
    [OPTION_HELP] = {"help", NULL, "show help"},
    [OPTION_VERSION] = {"version", NULL, "show the version"},
};

/* getopt_long() returns this plus the option's id, clear of the short options' letters. */
enum {
    FIRST_LONG_OPTION = 256
};

/* "-" and negative numbers are words. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

static outcome set_option(arguments *args, option_id id, const char *value)
{
    if (id == OPTION_PEER || id == OPTION_PLUGIN) {
        const char **end = id == OPTION_PEER ? args->peers : args->plugins;
        while (*end)
            end++;
        *end = value;
    } else if (args->options[id] && option_specs[id].argument) {
        return misuse("--%s is given twice", option_specs[id].name);
    }
    args->options[id] = value ? value : "";
    return DONE;
}

/* Takes the option that starts `rest`, whose first element is skipped like a program's name. */
static outcome take_option(int *used, arguments *args, int count, char **rest)
{
    struct option table[OPTION_COUNT + 1] = {{0}};
    for (int id = 0; id < OPTION_COUNT; id++)
        table[id] = (struct option){option_specs[id].name,
                                    option_specs[id].argument ? required_argument : no_argument,
                                    NULL, FIRST_LONG_OPTION + id};
    optind = 0;
    int found = getopt_long(count, rest, "+:C:b:", table, NULL);
    *used = optind > 2 ? 2 : 1;
    if (found >= FIRST_LONG_OPTION)
        return set_option(args, (option_id)(found - FIRST_LONG_OPTION), optarg);
    if (found == ':' || (found == 'C' && !optarg[0])) return misuse("%s needs a value", rest[1]);
    if (found == 'C') {
        args->directory = optarg;
        return DONE;
    }
    if (found == 'b') return set_option(args, OPTION_BRANCH, optarg);
    if (strcmp(rest[1], "-h") == 0) return set_option(args, OPTION_HELP, NULL);
    return misuse("unknown option %s; put -- before an argument that starts with a dash", rest[1]);
}

static const char *chosen_branch(const arguments *args)
{
    const char *name = args->options[OPTION_BRANCH], *variable = getenv("PLEACH_BRANCH");
    if (!name && variable && *variable) name = variable;
    return name && strcmp(name, "main") != 0 ? name : NULL;
}

outcome arguments_parse(arguments *out, int argc, char **argv)
{
    outcome result = DONE;
    const char *directory = getenv("PLEACH_DIR");
    *out = (arguments){
        .directory = directory && *directory ? directory : ".pleach",
        .peers = calloc((size_t)argc + 1, sizeof *out->peers),
        .plugins = calloc((size_t)argc + 1, sizeof *out->plugins),
        .words = calloc((size_t)argc + 1, sizeof *out->words),
    };
    if (!out->peers || !out->plugins || !out->words) return fail_no_memory();

    bool only_words = false;
    for (int at = 1, used; at < argc; at += used) {
        used = 1;
        if (only_words || !is_option(argv[at]))
            out->words[out->word_count++] = argv[at];
        else if (strcmp(argv[at], "--") == 0)
            only_words = true;
        else if (result == DONE)
            result = take_option(&used, out, argc - at + 1, argv + at - 1);
    }
    out->branch = chosen_branch(out);
    return result;
}

void arguments_dispose(arguments *args)
{
    free(args->peers);
    free(args->plugins);
    free(args->words);
}

void arguments_drop_words(arguments *args, size_t count)
{
    args->word_count -= count;
    memmove(args->words, args->words + count, (args->word_count + 1) * sizeof *args->words);
}

outcome parse_integer(int64_t *out, const char *text, const char *what, int64_t min, int64_t max)
{
    char *end;
    errno = 0;
    *out = strtoll(text, &end, 10);
    if (end == text || *end) return misuse("%s must be an integer, not '%s'", what, text);
    if (errno == ERANGE || *out < min || *out > max)
        return misuse("%s must be from %" PRId64 " to %" PRId64 ", not %s", what, min, max, text);
    return DONE;
}

outcome option_count(int64_t *out, const arguments *args, option_id id, int64_t max)
{
    char what[32];
    *out = 0;
    if (!args->options[id]) return DONE;
    snprintf(what, sizeof what, "--%s", option_specs[id].name);
    return parse_integer(out, args->options[id], what, 1, max);
}
